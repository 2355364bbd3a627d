"""Walk through the Django example in a real browser, and read its tables with plain SQL."""

import re

import pytest
from example_server import Server

from browsing import changes, chromium, faults, field, press, refusal, tick, visit
from helpers import PROJECT

SITE = PROJECT / "docs/examples/django_site"
# What `make example-django` does, in one process and without the hasher that is slow on purpose.
SERVE = f"""
import os, runpy, sys
os.chdir({str(SITE)!r})
import settings
settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
for arguments in (["migrate"], ["runserver", "--noreload", sys.argv[1]]):
    sys.argv[1:] = arguments
    runpy.run_path("manage.py", run_name="__main__")
"""
ORDER = "SELECT customer, delivery_date, express FROM shop_order"
LINES = """SELECT line.id, name, quantity FROM shop_line AS line
    JOIN shop_product AS product ON product.id = product_id ORDER BY position"""
FIRST_LINES = [(1, "Oak table", 2), (2, "Bentwood chair", 8), (3, "Linen tablecloth", 4)]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("site"), ["-c", SERVE, "127.0.0.1:{port}"])
    running.start()
    yield running
    running.stop()


@pytest.fixture(scope="module")
def users(server):
    def logged_in(name):
        page = browser.new_page()
        page.set_default_timeout(15_000)
        page.goto(server.url)
        assert name in page.inner_text("main") and "password demo" in page.inner_text("main")
        field(page, "Username:").fill(name)
        field(page, "Password:").fill("demo")
        press(page, "Log in")
        return page

    with chromium() as browser:
        yield logged_in("ann"), logged_in("bob")


@pytest.fixture
def ann(server, users):
    """Each test starts from the first order, with no draft."""
    server.reset()
    visit(users[0], server.url)
    return users[0]


@pytest.fixture
def bob(server, users, ann):
    visit(users[1], server.url)
    return users[1]


def line(page, number):
    return page.get_by_role("group", name=f"Line {number}" if number else "New line", exact=True)


def add_line(page, product):
    field(line(page, None), "Product:").select_option(label=product)


def errors(page):
    """The message that each invalid input is described by."""
    return page.locator("[aria-invalid]").evaluate_all(
        "inputs => Object.fromEntries(inputs.map((one) =>"
        " [one.name, document.getElementById(one.getAttribute('aria-describedby')).innerText]))"
    )


def test_a_draft_is_reviewed_restored_undone_and_saved(ann, server):
    field(ann, "Customer:").fill("<b>Quay</b>")
    tick(ann, "Express delivery:")
    field(line(ann, 1), "Product:").select_option(label="Folding bench")
    tick(line(ann, 2), "Delete:")
    add_line(ann, "Parasol")
    press(ann, "Update draft")
    pending = changes(ann)
    assert pending == [
        "edited Customer Harbour Café → <b>Quay</b>",
        "edited Express delivery no → yes",
        "edited Folding bench › Product Oak table → Folding bench",
        "removed Bentwood chair ID 2 Product Bentwood chair Quantity 8",
        "added Parasol Product Parasol Quantity 1",
    ]
    assert server.sql(LINES) == FIRST_LINES

    press(ann, "Restore: Express delivery")
    assert not field(ann, "Express delivery:").is_checked() and len(changes(ann)) == 4
    press(ann, "Undo")
    assert changes(ann) == pending

    field(line(ann, 3), "Order:").fill("0")
    press(ann, "Save")
    assert (ann.get_by_role("status").inner_text(), changes(ann)) == ("The order is saved.", [])
    assert server.sql(ORDER) == [("<b>Quay</b>", "2027-03-15", 1)]
    assert server.sql(LINES) == [(4, "Parasol", 1), (1, "Folding bench", 2), FIRST_LINES[2]]


def test_an_invalid_draft_is_kept_but_not_saved_until_it_is_discarded(ann, server):
    field(ann, "Customer:").fill("")
    field(line(ann, 2), "Quantity:").fill("0")
    field(line(ann, None), "Quantity:").fill("5")
    press(ann, "Save")
    assert refusal(ann) == "Some fields are not filled in correctly. Correct them first."
    visit(ann, server.url)
    assert errors(ann) == {
        "customer": "This field cannot be blank.",
        "lines-1-quantity": "Ensure this value is greater than or equal to 1.",
        "lines-3-product": "This needs a value",
    }
    assert faults(ann) == []
    press(ann, "Discard draft")
    assert (changes(ann), errors(ann)) == ([], {})
    assert server.sql(ORDER) == [("Harbour Café", "2027-03-15", 0)]
    assert server.sql(LINES) == FIRST_LINES


def test_a_form_that_was_open_during_a_colleagues_save_does_not_undo_it(ann, bob, server):
    field(bob, "Customer:").fill("Quay")
    tick(line(bob, 3), "Delete:")
    add_line(bob, "Parasol")
    press(bob, "Save")
    field(line(ann, 1), "Quantity:").fill("3")
    press(ann, "Save")
    saved = [(1, "Oak table", 3), FIRST_LINES[1], (4, "Parasol", 1)]
    assert (server.sql(ORDER)[0][0], server.sql(LINES)) == ("Quay", saved)
    press(ann, "Undo")
    assert changes(ann) == ["edited Oak table › Quantity 3 → 2"]


def test_a_conflict_is_settled_only_on_the_values_that_were_shown(ann, bob, server):
    for page, customer, product in ((ann, "Pier", "Parasol"), (bob, "Quay", "Folding bench")):
        field(page, "Customer:").fill(customer)
        field(line(page, 1), "Product:").select_option(label=product)
    press(bob, "Save")
    press(ann, "Save")
    assert refusal(ann) == "Someone else changed the same things. Choose which version to keep."
    customer, product = ann.locator("fieldset").all()
    assert " ".join(product.inner_text().split()).endswith(
        "Before Oak table Your version Parasol Their version Folding bench"
    )
    assert faults(ann) == []

    field(bob, "Customer:").fill("Dock")
    press(bob, "Save")
    for saved in ("Folding bench", "Parasol"):  # The first choice was made on an older version.
        tick(customer, "Their version")
        tick(product, "Your version")
        press(ann, "Save with these")
        assert (server.sql(ORDER)[0][0], server.sql(LINES)[0]) == ("Dock", (1, saved, 2))


def test_a_post_counts_once_and_needs_its_token_its_stamp_and_a_login(ann, server):
    add_line(ann, "Parasol")
    form = ann.locator("[novalidate]").evaluate("form => Object.fromEntries(new FormData(form))")

    def post(**instead):
        return ann.request.post(f"{server.url}orders/1/?action=save", form=form | instead)

    assert post(csrfmiddlewaretoken="").status == 403
    assert "Look at it, and try again." in post(revision="").text()
    assert server.sql(LINES) == FIRST_LINES
    assert "The order is saved." in post().text()
    assert "Look at it, and try again." in post().text()
    assert server.sql(LINES) == [*FIRST_LINES, (4, "Parasol", 1)]

    cookies = ann.context.cookies()
    press(ann, "Log out ann")
    assert "/login/" in post(customer="Nobody").url
    assert server.sql(ORDER)[0][0] == "Harbour Café"
    assert faults(ann) == []
    ann.context.add_cookies(cookies)  # The next test's database has this session again.


def test_the_views_need_few_lines_of_draftwork():
    lines = (SITE / "shop/views.py").read_text("utf-8").splitlines()
    uses = [line for line in lines if re.search(r"(?i:draftwork)|ORDERS|\b(record|engine)\b", line)]
    assert 0 < len(uses) <= 15

"""Walk through the FastAPI example in a real browser, and read its tables with plain SQL."""

from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urljoin

import pytest
from example_server import Server

from browsing import DESKTOP, changes, chromium, faults, field, press, refusal, tick, visit
from helpers import PROJECT, Page

LINES = (
    "SELECT id, product, unit_price, quantity FROM lines WHERE section_id = {} ORDER BY position"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = ["--app-dir", PROJECT / "docs/examples", "--port", "{port}", "--log-level", "warning"]
    running = Server(tmp_path_factory.mktemp("app"), ["-m", "uvicorn", "app:app", *options])
    running.start()
    with closing(HTTPConnection("127.0.0.1", running.port)) as client:
        client.request("GET", "/")  # The store makes its tables on first use.
        client.getresponse().read()
    yield running
    running.stop()


@pytest.fixture(scope="module")
def context():
    with chromium() as browser, browser.new_context() as opened:
        opened.set_default_timeout(15_000)
        yield opened


@pytest.fixture
def open_tab(server, context):
    """Each test starts from the first order, and uses the pages that earlier tests opened."""
    server.reset()
    unused = list(context.pages)

    def opened(author):
        page = unused.pop() if unused else context.new_page()
        if page.viewport_size != DESKTOP:
            page.set_viewport_size(DESKTOP)
        visit(page, f"{server.url}?{urlencode({'author': author})}")
        return page

    return opened


def approve_all(writer):
    press(writer, "Ask for approval")
    press(writer, "Approve all")


def back_to_form(page):
    visit(page, urljoin(page.url, "./"))


def cards(page):
    return [
        " ".join(text.split()).partition(" · ")[0]
        for text in page.locator(".dw-card > .dw-line > .dw-what").all_inner_texts()
    ]


def line(page, product):
    return page.get_by_role("group", name=product, exact=True)


def products(page):
    return [
        [found.input_value() for found in field(section, "Product").all()]
        for section in page.locator(".section").all()
    ]


def rewrite(page, old, new):
    notes = field(page, "Notes")
    notes.fill(notes.input_value().replace(old, new))


def test_edits_are_reviewed_restored_and_undone_by_name(open_tab, server):
    page = open_tab("<i>Buyer</i>")
    field(page, "Customer").fill("<b>Quay</b>")
    field(page, "Delivery date").fill("2027-03-12")
    tick(page, "Express delivery")
    field(page, "Door code").fill("hush-90210")
    field(line(page, "Oak table"), "Price").fill("590.00")
    press(page, "Update draft")
    field(page, "Your name").fill("Planner")
    press(line(page, "Bentwood chair"), "To Terrace")
    press(line(page, "Parasol"), "Remove")
    assert cards(page) == [
        "Edit fields <i>Buyer</i>",
        "Move Bentwood chair Planner",
        "Remove Parasol Planner",
    ]
    assert changes(page) == [
        "edited Customer Harbour Café → <b>Quay</b>",
        "edited Delivery date 15 Mar 2027 → 12 Mar 2027",
        "edited Express delivery no → yes",
        "edited Door code **********",
        "edited Sections › Dining room › Lines › Oak table › Price €640.00 → €590.00",
        "moved Sections › Terrace › Lines › Bentwood chair from Dining room to Terrace",
        "removed Sections › Terrace › Lines › Parasol ID 5 Product Parasol Price €95.00 Quantity 3",
    ]
    assert "hush" not in page.content()

    press(page, "Take back: Move Bentwood chair, Planner")
    assert products(page)[0] == ["Oak table", "Bentwood chair", "Linen tablecloth"]
    server.stop()
    server.start()
    press(page, "Undo: Take back a change")
    press(page, "Undo: Remove Parasol")
    assert products(page)[1] == ["Folding bench", "Parasol", "Bentwood chair"]
    press(page, "Redo: Remove Parasol")

    press(page, "Add a line to Terrace")
    field(line(page, "Oak table"), "Quantity").fill("two")
    field(line(page, "New line"), "Product").fill("")
    press(page, "Update draft")
    assert len(page.locator("[aria-invalid]").all()) == 2
    assert faults(page) == []


def test_an_approver_takes_what_was_shown_and_is_told_why_not(open_tab, server):
    writer = open_tab("Buyer")
    field(writer, "Delivery date").fill("2027-03-12")
    press(writer, "Add a line to Terrace")
    field(line(writer, "New line"), "Product").fill("")
    press(writer, "Update draft")
    approver = open_tab("Approver")
    visit(approver, urljoin(writer.url, "approval"))
    press(approver, "Approve all")
    assert refusal(approver) == "Some fields are not filled in correctly. Correct them first."
    field(writer, "Your name").fill("Planner")
    field(line(writer, "New line"), "Product").fill("Lantern")
    press(writer, "Update draft")
    press(approver, "Approve all")
    assert refusal(approver).startswith("This was edited again after you saw it.")
    press(approver, "Approve: Edit fields, Planner")
    assert refusal(approver) == "This builds on “Add a line” by Buyer. Accept that first."
    policy = approver.request.get(urljoin(approver.url, "approval")).headers[
        "content-security-policy"
    ]
    assert policy == "default-src 'self'"
    assert approver.locator(".dw-line").first.evaluate("e => getComputedStyle(e).display") == "flex"
    assert faults(approver) == []

    press(approver, "Approve: Edit fields, Buyer")
    saved = Page(approver.request.get(urljoin(approver.url, "/")).text())
    values = {found.get("value") for _, found in saved.tags}
    assert "2027-03-12" in values and "Lantern" not in values
    assert server.sql("SELECT delivery_date, door_code FROM orders") == [("2027-03-12", "4711")]
    assert server.sql("SELECT count(*) FROM lines") == [(5,)]

    back_to_form(writer)
    field(writer, "Your name").fill("Planner")
    field(writer, "Customer").fill("Late")
    press(writer, "Update draft")
    press(approver, "Approve all")
    assert changes(approver) == ["edited Customer Harbour Café → Late"]
    press(approver, "Reject: Edit fields, Planner")
    assert cards(approver) == []


def test_two_tabs_settle_conflicts_one_by_one_and_undo_only_their_own(open_tab, server):
    page, other = open_tab("Buyer"), open_tab("Sales")
    for tab, price, door in ((page, "590.00", "side door"), (other, "610.00", "front door")):
        field(line(tab, "Oak table"), "Price").fill(price)
        rewrite(tab, "back door", door)
    tick(page, "Express delivery")
    press(line(page, "Bentwood chair"), "To Terrace")
    field(line(other, "Bentwood chair"), "Quantity").fill("10")
    rewrite(other, "eight", "nine")
    approve_all(other)

    approve_all(page)
    notes, price = page.locator("fieldset").all()
    assert " ".join(price.inner_text().split()) == (
        "Sections › Dining room › Lines › Oak table › Price You both changed this. "
        "Before €640.00 Your version €590.00 Their version €610.00"
    )
    assert faults(page) == []
    back_to_form(other)
    field(line(other, "Oak table"), "Price").fill("620.00")
    approve_all(other)
    for _ in range(2):  # The first choice was made on a price that is no longer theirs.
        tick(notes, "Your version")
        tick(price, "Their version")
        press(page, "Use these")
    press(page, "Approve all")
    back_to_form(page)

    saved = open_tab("Billing")
    assert "side door before the café opens at nine" in field(saved, "Notes").input_value()
    assert field(line(saved, "Oak table"), "Price").input_value() == "620.00"
    assert products(saved)[1] == ["Folding bench", "Parasol", "Bentwood chair"]
    assert field(saved, "Express delivery").is_checked() and changes(page) == []
    assert server.sql(LINES.format(1)) == [
        (1, "Oak table", 620, 2),
        (3, "Linen tablecloth", 32.5, 4),
    ]
    assert server.sql(LINES.format(2))[2:] == [(2, "Bentwood chair", 85, 10)]

    press(page, "Undo: Move Bentwood chair")
    assert products(page)[0] == ["Oak table", "Bentwood chair", "Linen tablecloth"]
    assert field(line(page, "Bentwood chair"), "Quantity").input_value() == "10"
    assert len(changes(page)) == 1


def test_new_lines_get_their_ids_from_the_database_and_keep_them(open_tab, server):
    def id_of(tab, product):
        return line(tab, product).first.locator("[type=hidden]").input_value()

    page, other = open_tab("Buyer"), open_tab("Sales")
    for tab in (other, page):
        press(tab, "Add a line to Terrace")
        field(line(tab, "New line"), "Product").fill("Lantern")
        field(tab, "Customer").fill("Quay")
        press(tab, "Update draft")
    assert id_of(page, "Lantern").startswith("new:") and "new:" not in page.inner_text("main")
    press(other, "Ask for approval")
    press(other, "Approve: Add a line, Sales")
    back_to_form(other)
    assert id_of(other, "Lantern") == "6" and cards(other) == ["Edit fields Sales"]
    assert len(changes(other)) == 2
    approve_all(page)
    back_to_form(page)
    assert products(page)[1] == ["Folding bench", "Parasol", "Lantern", "New line"]
    assert server.sql(LINES.format(2))[2:] == [(7, "Lantern", 0, 1), (6, "New line", 0, 1)]
    press(page, "Undo: Edit fields")
    assert id_of(page, "New line") == "7"


def tab_to(page, target):
    element = target.element_handle()
    for _ in range(80):
        page.keyboard.press("Tab")
        if element.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"the keyboard cannot reach {target}")


def enter(page, name, role="button"):
    tab_to(page, page.get_by_role(role, name=name, exact=True))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_it_works_by_keyboard(open_tab):
    page, other = open_tab("Buyer"), open_tab("Sales")
    field(other, "Customer").fill("Quay")
    approve_all(other)
    page.reload()  # The focus starts at the top.
    tab_to(page, field(page, "Customer"))
    page.keyboard.type("Pier")
    enter(page, "Update draft")
    tab_to(page, field(page, "Express delivery"))
    page.keyboard.press("Space")
    enter(page, "Update draft")
    assert len(changes(page)) == 2
    enter(page, "Undo: Edit fields")
    enter(page, "Ask for approval")
    enter(page, "Approve: Edit fields, Buyer")
    tab_to(page, field(page, "Your version"))
    page.keyboard.press("ArrowDown")
    enter(page, "Use these")
    enter(page, "Back to the form", "link")
    assert (field(page, "Customer").input_value(), changes(page)) == ("Quay", [])

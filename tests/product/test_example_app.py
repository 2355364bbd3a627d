"""Walk through the example app in a real browser."""

import os
import socket
import subprocess
import sys
import time
from urllib.parse import urlencode

import pytest

from browsing import chromium, faults
from helpers import PROJECT


class Server:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"
        self.environment = os.environ | {"DRAFTS_URL": f"sqlite:///{folder}/drafts.db"}

    def start(self):
        options = ["--app-dir", PROJECT / "docs/examples", "--port", str(self.port)]
        command = [sys.executable, "-m", "uvicorn", "app:app", "--log-level", "warning", *options]
        self.process = subprocess.Popen(command, env=self.environment)
        for _ in range(600):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            assert self.process.poll() is None, "the server stopped"
            time.sleep(0.1)
        pytest.fail("the server did not start")

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def server(tmp_path):
    running = Server(tmp_path)
    running.start()
    yield running
    running.stop()


@pytest.fixture
def open_tab(server):
    with chromium() as browser:

        def opened(author):
            page = browser.new_page()
            page.goto(f"{server.url}?{urlencode({'author': author})}")
            return page

        yield opened


def press(within, name):
    button = within.get_by_role("button", name=name, exact=True)
    with button.page.expect_navigation():
        button.click()


def line(page, product):
    return page.get_by_role("group", name=product, exact=True)


def field(within, label):
    return within.get_by_label(label, exact=True)


def products(page):
    return [
        [found.input_value() for found in field(section, "Product").all()]
        for section in page.locator(".section").all()
    ]


def changes(page):
    """Each change as it reads, without its time."""
    listed = page.locator("li:not(.dw-group) > .dw-line > .dw-what").all_inner_texts()
    return [" ".join(text.split()).partition(" · ")[0] for text in listed]


def rewrite(page, old, new):
    notes = field(page, "Notes")
    notes.fill(notes.input_value().replace(old, new))


def test_edits_are_reviewed_restored_and_undone_by_name(open_tab, server):
    page = open_tab("<i>Buyer</i>")
    field(page, "Customer").fill("<b>Quay</b>")
    field(page, "Delivery date").fill("2027-03-12")
    field(page, "Express delivery").check()
    field(page, "Door code").fill("hush-90210")
    field(line(page, "Oak table"), "Price").fill("590.00")
    press(page, "Update draft")
    field(page, "Your name").fill("Planner")
    press(line(page, "Bentwood chair"), "To Terrace")
    press(line(page, "Parasol"), "Remove")
    assert changes(page) == [
        "edited Customer Harbour Café → <b>Quay</b> <i>Buyer</i>",
        "edited Delivery date 15 Mar 2027 → 12 Mar 2027 <i>Buyer</i>",
        "edited Express delivery no → yes <i>Buyer</i>",
        "edited Door code ********** <i>Buyer</i>",
        "edited Dining room › Lines › Oak table › Price 640.00 → 590.00 <i>Buyer</i>",
        "removed Parasol ID 5 Product Parasol Price 95.00 Quantity 3 Planner",
        "moved Bentwood chair from Dining room to Terrace Planner",
    ]
    assert "hush" not in page.content()
    assert faults(page) == []

    press(page, "Restore: Terrace, Lines, Bentwood chair")
    assert products(page)[0] == ["Oak table", "Bentwood chair", "Linen tablecloth"]
    server.stop()
    server.start()
    press(page, "Undo: Restore a change")
    press(page, "Undo: Remove Parasol")
    assert products(page)[1] == ["Folding bench", "Parasol", "Bentwood chair"]
    press(page, "Redo: Remove Parasol")

    press(page, "Add a line to Terrace")
    field(line(page, "Oak table"), "Quantity").fill("two")
    press(page, "Save all")
    assert len(page.locator("[aria-invalid]").all()) == 2 and "Not saved" in page.content()
    assert faults(page) == []
    press(page, "Save: Delivery date")
    other = open_tab("Sales")
    assert field(other, "Delivery date").input_value() == "2027-03-12"
    assert field(other, "Customer").input_value() == "Harbour Café"


def test_two_tabs_settle_conflicts_one_by_one_and_undo_only_their_own(open_tab):
    page, other = open_tab("Buyer"), open_tab("Sales")
    for tab, price, door in ((page, "590.00", "side door"), (other, "610.00", "front door")):
        field(line(tab, "Oak table"), "Price").fill(price)
        rewrite(tab, "back door", door)
    field(page, "Express delivery").check()
    press(line(page, "Bentwood chair"), "To Terrace")
    field(line(other, "Bentwood chair"), "Quantity").fill("10")
    rewrite(other, "eight", "nine")
    press(other, "Save all")

    press(page, "Save all")
    notes, price = page.locator("fieldset").all()
    assert " ".join(price.inner_text().split()) == (
        "Sections › Dining room › Lines › Oak table › Price You both changed this. "
        "Before 640.00 Your version 590.00 Their version 610.00"
    )
    assert faults(page) == []
    field(line(other, "Oak table"), "Price").fill("620.00")
    press(other, "Save all")
    for _ in range(2):  # The first choice was made on a price that is no longer theirs.
        field(notes, "Your version").check()
        field(price, "Their version").check()
        press(page, "Use these")
    press(page, "Save all")

    saved = open_tab("Billing")
    assert "side door before the café opens at nine" in field(saved, "Notes").input_value()
    assert field(line(saved, "Oak table"), "Price").input_value() == "620.00"
    assert products(saved)[1] == ["Folding bench", "Parasol", "Bentwood chair"]
    assert field(saved, "Express delivery").is_checked() and changes(page) == []

    press(page, "Undo: Move Bentwood chair")
    assert products(page)[0] == ["Oak table", "Bentwood chair", "Linen tablecloth"]
    assert field(line(page, "Bentwood chair"), "Quantity").input_value() == "10"
    assert len(changes(page)) == 1


def test_new_lines_get_their_ids_from_the_database_and_keep_them(open_tab):
    def id_of(tab, product):
        return line(tab, product).locator("[type=hidden]").input_value()

    page, other = open_tab("Buyer"), open_tab("Sales")
    for tab in (other, page):
        press(tab, "Add a line to Terrace")
        field(line(tab, "New line"), "Product").fill("Lantern")
        field(tab, "Customer").fill("Quay")
        press(tab, "Update draft")
    assert id_of(page, "Lantern").startswith("new:") and "new:" not in page.inner_text("main")
    press(other, "Save: Terrace, Lines, Lantern")
    assert id_of(other, "Lantern") == "6" and len(changes(other)) == 1
    press(page, "Save all")
    assert products(page)[1] == ["Folding bench", "Parasol", "Lantern", "Lantern"]
    press(page, "Undo: Edit fields")
    assert id_of(page, "New line") == "7"


def tab_to(page, target):
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"the keyboard cannot reach {target}")


def enter(page, name):
    tab_to(page, page.get_by_role("button", name=name, exact=True))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_it_works_by_keyboard(open_tab):
    page, other = open_tab("Buyer"), open_tab("Sales")
    field(other, "Customer").fill("Quay")
    press(other, "Save all")
    tab_to(page, field(page, "Customer"))
    page.keyboard.type("Pier")
    tab_to(page, field(page, "Express delivery"))
    page.keyboard.press("Space")
    enter(page, "Update draft")
    assert len(changes(page)) == 2
    enter(page, "Restore: Express delivery")
    enter(page, "Save all")
    tab_to(page, field(page, "Your version"))
    page.keyboard.press("ArrowDown")
    enter(page, "Use these")
    assert (field(page, "Customer").input_value(), changes(page)) == ("Quay", [])

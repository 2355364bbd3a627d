"""Walk through the example app in a real browser."""

import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

from helpers import PROJECT, unavailable

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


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
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unavailable("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def names(page):
    return [field.input_value() for field in page.locator("[name=name]").all()]


def summary(page):
    return page.locator(".dw-summary").inner_text()


def test_a_walk_through_the_app(browser, server):
    page, other = browser.new_page(), browser.new_page()
    page.goto(server.url)
    other.goto(server.url)
    title = page.get_by_label("Title").first

    title.fill("<b>Rye</b>")
    page.get_by_label("Minutes of step 5").fill("45")
    press(page, "Move step 3 up")
    assert names(page)[1:3] == ["Mix", "Sieve the flour"]
    assert summary(page) == "2 edited, 1 moved"
    assert page.locator(".draftwork-review ins").first.inner_text() == '"<b>Rye</b>"'

    press(page, "Restore title")
    assert (title.input_value(), summary(page)) == ("Sourdough", "1 edited, 1 moved")
    press(page, "Undo")
    assert title.input_value() == "<b>Rye</b>"

    server.stop()
    server.start()
    press(page, "Redo")
    press(page, "Undo")
    press(page, "Add a step")
    press(page, "Save")
    assert "at least 1 character" in page.locator(".step .error").inner_text()
    press(page, "Remove step 6")

    other.get_by_label("Title").first.fill("Spelt")
    other.get_by_label("Name of step 1").fill("Wake the starter")
    press(other, "Update draft")
    press(other, "Accept title")
    assert summary(other) == "1 edited"
    press(other, "Save")

    press(page, "Save")
    assert page.get_by_role("alert").locator("td").all_inner_texts() == [
        "$['title']",
        "Sourdough",
        "<b>Rye</b>",
        "Spelt",
    ]
    press(page, "Save all, keeping theirs")
    other.goto(server.url)
    assert (other.title(), summary(page)) == ("Spelt", "No changes")
    assert names(other) == ["Wake the starter", "Mix", "Sieve the flour", "Shape", "Bake"]
    assert other.get_by_label("Minutes of step 5").input_value() == "45"

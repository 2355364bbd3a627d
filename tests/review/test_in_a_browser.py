import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest

from draftwork import Engine, diff
from draftwork.review import STYLESHEET, Review

from browsing import PHONE, chromium, faults
from helpers import sampled, shared


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        yield context.new_page()


class Approvals(BaseHTTPRequestHandler):
    """Shows its server's `engine` under a strict policy, and accepts what a button posts."""

    def do_GET(self):
        if self.path == "/review.css":
            return self.answer(STYLESHEET, "text/css")
        has_nonce = self.path == "/nonce"
        fragment = Review(self.server.engine).fragment(
            actions={"Accept": "/"}, all_actions={"Accept all": "/"}, style=has_nonce, nonce="abc"
        )
        link = "" if has_nonce else "<link rel=stylesheet href=/review.css>"
        return self.answer(f"<!doctype html>{link}<form method=post>{fragment}</form>", "text/html")

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.server.engine.accept(json.loads((form.get("op") or form["ops"])[0]))
        self.do_GET()

    def answer(self, text, kind):
        nonce = " 'nonce-abc'" if self.path == "/nonce" else ""
        self.send_response(200)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Security-Policy", f"default-src 'self'{nonce}")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def site():
    with ThreadingHTTPServer(("127.0.0.1", 0), Approvals) as server:
        server.engine = Engine({"a": 0, "b": 0, "c": 0})
        server.engine.update({"a": 1, "b": 1})
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_it_is_styled_under_a_strict_policy_by_a_link_or_a_nonce(page, site):
    for path in ("", "nonce"):
        page.goto(site.url + path)
        assert page.locator(".dw-line").first.evaluate("e => getComputedStyle(e).display") == "flex"


def test_a_double_click_settles_one_change_and_accept_all_leaves_a_later_one(page, site):
    page.goto(site.url)
    first = page.get_by_role("button", name="Accept: A")
    box = first.bounding_box()
    with page.expect_navigation():
        first.click()
    # However slow this machine is, the second click comes 0.3 s after the new page.
    page.evaluate(
        "document.getAnimations().forEach((one) => { one.currentTime = 300; one.pause(); })"
    )
    page.evaluate("document.forms[0].addEventListener('submit', () => { window.sent = true; })")
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    following = page.get_by_role("button", name="Accept: B").bounding_box()
    assert (
        0 < x - following["x"] < following["width"] and 0 < y - following["y"] < following["height"]
    )
    page.mouse.click(x, y)
    assert page.evaluate("window.sent") is None
    assert site.engine.base == {"a": 1, "b": 0, "c": 0}

    page.goto(site.url)
    site.engine.replace("c", 1)
    with page.expect_navigation():
        page.get_by_role("button", name="Accept all").click()
    assert site.engine.base == {"a": 1, "b": 1, "c": 0}


def many_changes(count):
    listed = [{"id": n, "name": f"Part {n}", "v": 0} for n in range(count)]
    engine = Engine({"parts": listed}, schema={"properties": {"parts": {"x-key": "id"}}})
    engine.replace("parts[*].v", 1)
    return engine


def test_each_of_500_changes_is_found_through_the_contents(page):
    page.set_viewport_size(PHONE)
    page.set_content(Review(many_changes(500)).html())
    pairs = page.evaluate(
        "[...document.querySelectorAll('nav a')].map((link) =>"
        " [link.textContent, document.querySelector(link.hash).textContent])"
    )
    assert len(pairs) == 501
    for number, (link, target) in enumerate(pairs[1:]):
        assert f"Part {number} ›" in link and f"Part {number}\xa0›" in target
    page.locator("nav a").nth(400).click()
    assert "Part 399" in page.inner_text(":target")
    assert -1 < page.locator(":target").bounding_box()["y"] < PHONE["height"]


def test_a_page_with_contents_and_cards_is_accessible(page):
    page.set_content(Review(many_changes(20), by="step").html())
    assert page.locator("nav").count() == 1 and faults(page) == []


@pytest.mark.parametrize("name", ["grafana", "gemoji"])
def test_a_page_of_real_changes_is_accessible_and_fits_a_phone(page, name):
    before, after, schema = (
        json.loads(shared(f"real/{name}/{file}.json").read_bytes())
        for file in ("before", "after", "schema")
    )
    ops = diff(before, after, schema=schema, include_unchanged=True, moves="minimal")
    page.set_content(Review(sampled(ops), schema=schema).html())
    assert faults(page) == []


def test_deep_changes_and_long_addresses_fit_a_phone(page):
    def tree(text):
        node = {}
        for level in range(24):
            node = {"internationalisation": text, f"level_{level}": node}
        return node

    url = "https://example.com/" + "some_folder/" * 12
    page.set_content(Review(diff({"a": tree("old")}, {"a": tree(url), "b": tree(url)})).html())
    assert faults(page) == []


def test_the_checks_can_fail(page):
    text = "<p style='width: 3em; overflow-wrap: anywhere; color: #eee'>Wholesale</p>"
    page.set_content(f"{text}<hr style='width: 500px'>")
    found = str(faults(page))
    assert "Wholesale" in found and "<hr" in found and "color-contrast" in found

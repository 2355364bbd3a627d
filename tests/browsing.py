"""Look at a page in Chromium as its users do."""

import shutil
from contextlib import contextmanager

from helpers import PROJECT, unavailable

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
AXE = PROJECT / ".venv/node_modules/axe-core/axe.min.js"
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 800}
# Each word whose letters lie on two lines, and each element that sticks out of the window.
MISFITS = r"""() => {
    const found = [], width = document.documentElement.clientWidth;
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let text; (text = texts.nextNode()); ) {
        for (const word of text.data.matchAll(/[\p{L}\p{N}]+/gu)) {
            const range = new Range();
            range.setStart(text, word.index);
            range.setEnd(text, word.index + word[0].length);
            const boxes = [...range.getClientRects()].filter((box) => box.width);
            if (boxes.some((box) => box.top >= boxes[0].bottom - 2)) found.push(word[0]);
        }
    }
    for (const element of document.body.querySelectorAll("*")) {
        if (element.getBoundingClientRect().right > width + 1) found.push(element.outerHTML);
    }
    return found;
}"""


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or not AXE.exists():
        unavailable("chromium is not on PATH, or `make test` found no npm to fetch axe-core")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def wake_buttons(page):
    """Skip the moment in which a review's new buttons ignore the pointer."""
    page.evaluate("document.getAnimations().forEach((one) => one.finish())")


def faults(page):
    """What axe-core finds in light and dark, and what does not fit on a phone."""
    page.evaluate(AXE.read_text(encoding="utf-8"))
    page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
    found = []
    for scheme, size in (("dark", PHONE), ("light", DESKTOP)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        found += page.evaluate(MISFITS)
        for violation in page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]:
            found.append((scheme, violation["id"], violation["nodes"][0]["failureSummary"]))
    return found

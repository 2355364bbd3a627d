"""Look at a page in Chromium as its users do."""

import shutil
from contextlib import contextmanager

from hypothesis import settings

from helpers import FULL, PROJECT, sampled, unavailable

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
# Fetch a URL, or post a button's form, and show the answer in place of the page's body.
SHOW_IN_PLACE = """async (targets) => {
    if (targets.length !== 1) throw new Error(`${targets.length} buttons have this name`);
    const [target] = targets, form = target.form;
    if (form && (target.disabled || !(form.noValidate || form.checkValidity()))) {
        throw new Error("the browser would not post this");
    }
    const answer = await (form
        ? fetch(target.getAttribute("formaction") ?? form.action, {
              method: form.method,
              body: new URLSearchParams(new FormData(form, target)),
          })
        : fetch(target));
    if (!answer.ok) throw new Error(`${answer.url} gave ${answer.status}`);
    document.body = new DOMParser().parseFromString(await answer.text(), "text/html").body;
    history.replaceState(null, "", answer.url);
}"""


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or not AXE.exists():
        unavailable("chromium is not on PATH, or `make test` found no npm to fetch axe-core")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def is_quick():
    """Loading a page takes most of a test's time, so the quick profile shows answers in place."""
    return settings().max_examples < FULL


def visit(page, url):
    if is_quick() and page.url != "about:blank":
        page.evaluate(SHOW_IN_PLACE, [url])
    else:
        page.goto(url)


def press(within, name):
    """Submit a form by one of its buttons, and wait for the answer."""
    button = within.get_by_role("button", name=name, exact=True)
    if is_quick():
        button.evaluate_all(SHOW_IN_PLACE)
        return
    # Skip the moment in which a review's new buttons ignore the pointer.
    button.page.evaluate("document.getAnimations().forEach((one) => one.finish())")
    with button.page.expect_navigation():
        button.click()


def field(within, label):
    return within.get_by_label(label, exact=True)


def tick(within, label):
    if is_quick():
        field(within, label).evaluate("box => box.checked || box.click()")
    else:
        field(within, label).check()


def refusal(page):
    return page.get_by_role("alert").inner_text()


def changes(page):
    """Each change of a review, as it reads."""
    listed = page.locator("li:not(.dw-group) > .dw-line > .dw-what").all_inner_texts()
    return [" ".join(text.split()) for text in listed]


def faults(page):
    """What axe-core finds in dark and light, and what does not fit on a phone or a desktop."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))
    page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
    found = []
    for scheme, size in sampled([("dark", PHONE), ("light", DESKTOP)]):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        found += page.evaluate(MISFITS)
        for violation in page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]:
            found.append((scheme, violation["id"], violation["nodes"][0]["failureSummary"]))
    return found

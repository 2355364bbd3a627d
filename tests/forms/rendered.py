"""What a browser posts for a page of HTML, by the standard's rules for a form's entry list."""

import re
from html.parser import HTMLParser


class _Controls(HTMLParser):
    def __init__(self):
        super().__init__()
        self.controls, self.in_textarea = [], False

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag in ("input", "select", "textarea"):
            self.controls.append({"type": tag, "options": [], "text": "", **given})
        elif tag == "option":
            self.controls[-1]["options"].append(given)
        self.in_textarea = tag == "textarea"

    def handle_endtag(self, tag):
        self.in_textarea = False

    def handle_data(self, data):
        if self.in_textarea:
            self.controls[-1]["text"] += data


def _values(control):
    if "disabled" in control or control["type"] in ("submit", "button"):
        return []
    if control["type"] in ("checkbox", "radio"):
        return [control.get("value", "on")] if "checked" in control else []
    if control["type"] == "textarea":
        return [re.sub(r"\r?\n", "\r\n", re.sub(r"\A\r?\n", "", control["text"]))]
    if control["type"] == "select":
        chosen = [option for option in control["options"] if "selected" in option]
        if "multiple" not in control:
            chosen = chosen[-1:] or control["options"][:1]
        return [option["value"] for option in chosen]
    return [control.get("value") or ""]


def submitted(html, changes=()):
    """The pairs that are posted. `changes` gives some of the page's inputs a text, or a list."""
    page, changes = _Controls(), dict(changes)
    page.feed(html)
    posted = {}
    for control in page.controls:
        posted.setdefault(control["name"], []).extend(_values(control))
    assert changes.keys() <= posted.keys(), "the page has no such input"
    posted |= {name: [new] if isinstance(new, str) else new for name, new in changes.items()}
    return [(name, value) for name, values in posted.items() for value in values]

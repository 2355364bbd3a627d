"""The page of `draftwork review`, and what its buttons do."""

import hmac
import json
import secrets
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from draftwork._engine.engine import Engine
from draftwork._merging.conflicts import ConflictError
from draftwork._serving.file_draft import FileDraft, OpenDraft
from draftwork._values.errors import DraftworkError, InvalidValueError, StaleError
from draftwork._values.printable import printable
from draftwork._values.serializing import as_json
from draftwork.review import Review, explain

_PAGE = Markup("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Review of {name}</title>
<style nonce="{nonce}">
:root {{ color-scheme: light dark; background: Canvas; font-family: system-ui, sans-serif }}
main {{ max-width: 56rem; margin: auto; padding: 0 .5rem; overflow-wrap: anywhere }}
[role=alert] {{ border: 2px solid #d33; border-radius: .4rem; padding: .6rem }}
</style>
<main><h1>Review of {name}</h1>{problem}{body}</main>
</html>""")
_CONFLICTS = Markup("""<h2>The file was edited too</h2>
<p>Choose between the draft (yours) and the file (theirs). Then you can accept changes.</p>
<form method="post"><input type="hidden" name="seen" value="{seen}">{review}</form>
<h2>The draft</h2>""")
_ALERT = Markup('<p role="alert">{}</p>')
_CHANGES = Markup('<form method="post">{review}</form><p><a href="{again}">Look again</a></p>')


class ReviewPage:
    """Every address that it writes carries `token`."""

    def __init__(self, draft: FileDraft, token: str) -> None:
        self._draft, self._token = draft, token
        self._key = secrets.token_bytes()  # With it, a hash on the page betrays no secret.
        self._warnings: list[str] = []  # Of the last click.

    def address(self, action: str = "") -> str:
        return f"/{action}?token={self._token}"

    def html(self, nonce: str, problem: DraftworkError | None = None) -> str:
        try:
            with self._draft.opened() as draft:
                body = self._conflicts(draft) + self._changes(draft, nonce)
        except DraftworkError as error:
            body, problem = Markup(), error
        # Its reader is the file's author, who needs the line of a syntax error.
        is_race = isinstance(problem, StaleError | ConflictError)
        said = [explain(problem) if is_race else str(problem)] if problem else self._warnings
        alert = Markup().join(_ALERT.format(printable(one)) for one in said)
        name = printable(self._draft.file.name)
        return _PAGE.format(name=name, nonce=nonce, problem=alert, body=body)

    def click(self, action: str, form: Mapping[str, str]) -> None:
        """Raises a `DraftworkError` if it is refused, and then nothing has changed."""
        with self._draft.opened() as draft:
            engine, step = draft.engine, form.get("step")
            if action == "settle":
                if form.get("seen") != self._seen(draft):
                    raise StaleError("the file or the draft was edited again")
                engine.rebase(draft.read(), on_conflict=form)
            elif action == "accept":
                engine.save(draft, None if step else _ops_in(form), step=step or None)
            else:
                _reject(engine, step, form)
            self._warnings = draft.warnings

    def _changes(self, draft: OpenDraft, nonce: str) -> Markup:
        accept, reject = self.address("accept"), self.address("reject")
        actions = {"Accept": accept, "Reject": reject}
        all_actions = {"Accept all": accept, "Reject all": reject}
        if draft.conflicts:
            del actions["Accept"], all_actions["Accept all"]
        review = Review(draft.engine, by="step")
        fragment = review.fragment(actions=actions, all_actions=all_actions, nonce=nonce)
        return _CHANGES.format(review=Markup(fragment), again=self.address())

    def _conflicts(self, draft: OpenDraft) -> Markup:
        if not draft.conflicts:
            return Markup()
        actions = {"Use these": self.address("settle")}
        fragment = Review.of_conflicts(draft.conflicts).fragment(actions=actions, style=False)
        return _CONFLICTS.format(seen=self._seen(draft), review=Markup(fragment))

    def _seen(self, draft: OpenDraft) -> str:
        """A choice names only a side, so it holds only for the values that were shown."""
        shown = as_json([draft.read(), draft.engine.draft]).encode()
        return hmac.digest(self._key, shown, "sha256").hex()


def _reject(engine: Engine, step: str | None, form: Mapping[str, str]) -> None:
    with engine.transaction("Reject", author="reviewer"):
        if step:
            engine.restore_step(step)
        else:
            engine.restore(_ops_in(form))


def _ops_in(form: Mapping[str, str]) -> Any:
    try:
        ops = json.loads(form.get("ops") or form.get("op", ""))
    except (ValueError, RecursionError):
        ops = None
    if not isinstance(ops, dict | list):
        raise InvalidValueError("the post names no change; use the buttons of the page")
    return ops

"""Pause the cycle collector while building many objects that are no garbage yet.

The collector has one switch for the whole process. Only a pause that finds it on turns it off, and
that pause turns it on again as it ends. One that finds it off does nothing, whether the cause is an
outer pause, another thread or the application. Pauses are not counted, since on a busy server the
count might never come down to zero.

No lock is needed: whichever way threads interleave, each that turns it off later turns it on.
"""

import gc
import os

# A pause joins before it turns the collector off and leaves after it turns it on, so that a fork
# at any moment finds it here.
_holding: set["CollectorPaused"] = set()


class CollectorPaused:
    """Without this, its passes over the whole heap take about half the time of a large copy."""

    __slots__ = ()

    def __enter__(self) -> None:
        if gc.isenabled():
            _holding.add(self)
            gc.disable()

    def __exit__(self, _kind: object, _error: object, _traceback: object) -> None:
        if self in _holding:
            gc.enable()
            _holding.discard(self)


def _end_inherited_pauses() -> None:
    """A forked child lacks the other threads, and may never return from the call that forked."""
    if _holding:
        gc.enable()
        _holding.clear()


if hasattr(os, "register_at_fork"):  # Windows has no fork.
    os.register_at_fork(after_in_child=_end_inherited_pauses)

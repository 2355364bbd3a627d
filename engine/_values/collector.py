"""Pause the cycle collector while building many objects that are no garbage yet."""

import gc


class CollectorPaused:
    """Without this, its passes over the whole heap take about half the time of a large copy."""

    __slots__ = ("_was_enabled",)

    def __enter__(self) -> None:
        self._was_enabled = gc.isenabled()
        if self._was_enabled:  # Else another thread may be about to enable it again.
            gc.disable()

    def __exit__(self, *_exception: object) -> None:
        if self._was_enabled:
            gc.enable()

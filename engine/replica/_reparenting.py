"""Where each row that changed parent lives, decided alike on every replica.

The moves are taken in one order that respects their clocks, and the last wins. A move is passed
over if it would put a row within itself, or if it leaves the row in a parent that is deleted.
"""

from typing import NamedTuple

from draftwork._values.frozen import MAX_DEPTH
from draftwork.replica._containers import Container, Home, forget_views


class Travel(NamedTuple):
    rank: tuple[int, str, int]
    row: Container
    home: Home


def settle_homes(travels: list[Travel]) -> None:
    """Set the `home` of each row that has ever travelled."""
    travels.sort(key=lambda travel: travel.rank)
    was = {travel.row: travel.row.home for travel in travels}
    passed_over: set[tuple[int, str, int]] = set()
    while True:
        last = _run([travel for travel in travels if travel.rank not in passed_over], list(was))
        doomed = {travel.rank for travel in last if _is_doomed(travel)}
        if not doomed:
            break
        passed_over |= doomed
    for row, old in was.items():
        for home in (old, row.home):
            if home is not None and row.home != old:
                forget_views(home.container)


def _run(travels: list[Travel], rows: list[Container]) -> list[Travel]:
    """Take the moves in turn. Gives the last one of each row."""
    for row in rows:
        row.home = row.first_home
    last = {}
    for travel in travels:
        if travel.row not in _lineage(travel.home.container):
            travel.row.home, last[travel.row] = travel.home, travel
    return list(last.values())


def _lineage(container: Container) -> list[Container]:
    lineage = [container]
    while lineage[-1].home is not None and len(lineage) <= MAX_DEPTH:
        lineage.append(lineage[-1].home.container)
    return lineage


def _is_doomed(travel: Travel) -> bool:
    """Whether this is the outermost move that took its row into something that is gone."""
    if travel.row.is_deleted:
        return False
    for container in _lineage(travel.home.container):
        if container.home is not None and not container.home.holds(container):
            return True
        if container.home != container.first_home:
            return False  # If that one is in danger, its own move is passed over.
    return False

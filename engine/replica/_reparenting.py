"""Where each row that changed parent lives, decided alike on every replica.

Concurrent moves can disagree: two actors move one card to different columns, or each moves a folder
into the other. So all moves are replayed in one order that respects their clocks, and the last
wins. A move is passed over if it would put a row within itself, or leave it in a deleted parent.
"""

from typing import NamedTuple

from draftwork._values.frozen import MAX_DEPTH
from draftwork.replica._change import Rank
from draftwork.replica._containers import Container, Home, forget_views


class ParentMove(NamedTuple):
    """A `link` op marked `travels`. `rank` orders it among all ops, alike on every replica."""

    rank: Rank
    row: Container
    home: Home


def settle_homes(moves: list[ParentMove]) -> None:
    """Set the `home` of each row that has ever changed parent."""
    moves.sort(key=lambda move: move.rank)
    was = {move.row: move.row.home for move in moves}
    passed_over: set[Rank] = set()
    while True:
        last = _replay([move for move in moves if move.rank not in passed_over], list(was))
        lost = {move.rank for move in last if _ends_in_deleted_parent(move)}
        if not lost:
            break
        passed_over |= lost
    for row, old in was.items():
        for home in (old, row.home):
            if home is not None and row.home != old:
                forget_views(home.container)


def _replay(moves: list[ParentMove], rows: list[Container]) -> list[ParentMove]:
    """Take the moves in turn. Gives the last one of each row."""
    for row in rows:
        row.home = row.first_home
    last = {}
    for move in moves:
        if move.row not in _with_ancestors(move.home.container):
            move.row.home, last[move.row] = move.home, move
    return list(last.values())


def _with_ancestors(container: Container) -> list[Container]:
    chain = [container]
    while chain[-1].home is not None and len(chain) <= MAX_DEPTH:
        chain.append(chain[-1].home.container)
    return chain


def _ends_in_deleted_parent(move: ParentMove) -> bool:
    """Whether this is the outermost move that took its row into something that is gone."""
    if move.row.is_deleted:
        return False
    for container in _with_ancestors(move.home.container):
        if container.home is not None and not container.home.holds(container):
            return True
        if container.home != container.first_home:
            return False  # If that one is in danger, its own move is passed over.
    return False

"""What a file says beside its data: comments, anchors, and spellings that tell."""

from collections import Counter
from collections.abc import Iterable, Iterator

from draftwork._files.counterparts import BASE, other_side
from draftwork._files.pieces import comments_in
from draftwork._files.spelling import telling_spelling
from draftwork._files.syntax import Entry, Node


def remarks_of_entry(entry: Entry, *, is_yaml: bool) -> Iterator[str]:
    """All but the lines above it, which may be about something else."""
    yield from comments_in(entry.colon, entry.space or "", entry.before_comma, entry.trail)
    yield from [f"&{entry.node.anchor}"] * bool(entry.node.anchor)
    yield from remarks_of(entry.node, is_yaml=is_yaml)


def remarks_of(node: Node, *, is_yaml: bool) -> Iterator[str]:
    yield from comments_in(node.gap, node.pad, node.body.opener, node.body.closer)
    if (spelling := telling_spelling(node, is_yaml=is_yaml)) is not None:
        yield spelling
    for entry in node.entries:
        yield from comments_in(entry.above)
        yield from remarks_of_entry(entry, is_yaml=is_yaml)


def are_added(old: Iterable[str], new: Iterable[str]) -> bool:
    return bool(Counter(new) - Counter(old))


class CommentLines:
    """Keeps a comment from coming out twice.

    A comment belongs to the entry below it. When a side inserts or deletes an entry there, it
    passes to another one, and the other side may have passed it to a third.
    """

    def __init__(self, texts: list[str]) -> None:
        """The texts of the base, ours and theirs. Sides are numbered likewise."""
        self._counts = [Counter(line.strip() for line in text.split("\n")) for text in texts]
        self._passed: list[Counter[str]] = [Counter(), Counter(), Counter()]

    def are_new(self, above: str, was: str, side: int) -> bool:
        """Whether a side wrote one of these lines itself."""
        return any(self._is_new(line, side) for line in _arrivals(above, was))

    def without_repeats(self, above: str, was: str, side: int) -> str:
        """The lines above an entry, less those that the other side has placed or deleted."""
        return self._placed(above, _arrivals(above, was), side)

    def revived(self, above: str, was: str, side: int) -> str:
        """The same for an entry that the other side deleted, perhaps without its comments."""
        base, other = self._counts[BASE], self._counts[other_side(side)]
        left_behind = {line for line in _arrivals(was, "") if other[line] >= base[line]}
        return self._placed(above, _arrivals(above, was) | left_behind, side)

    def _placed(self, above: str, arrivals: set[str], side: int) -> str:
        other, kept = other_side(side), []
        for line in above.split("\n"):
            said = line.strip()
            if said in arrivals and not self._is_new(said, side):
                if self._counts[other][said] < self._counts[BASE][said]:
                    continue
                if self._passed[other][said]:
                    self._passed[other][said] -= 1
                    continue
                self._passed[side][said] += 1
            kept.append(line)
        return "\n".join(kept)

    def passed_to(self, above: str, was: str, side: int) -> str:
        """Just the lines that came to an entry from another."""
        arrivals = _arrivals(above, was)
        lines = self.without_repeats(above, was, side).split("\n")
        return "".join("\n" + line for line in lines if line.strip() in arrivals)

    def _is_new(self, line: str, side: int) -> bool:
        return self._counts[side][line] > self._counts[BASE][line]


def _arrivals(above: str, was: str) -> set[str]:
    lines, old = ({line.strip() for line in piece.split("\n")} for piece in (above, was))
    return {line for line in lines - old if line.startswith(("#", "//"))}

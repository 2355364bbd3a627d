"""Keep a comment from coming out twice when both sides edit the entries around it."""

from collections import Counter

from draftwork._values.sides import BASE, other_side


class CommentLines:
    """Counts the comment lines of three files, and those that the merge has placed so far.

    A comment belongs to the entry below it. When a side inserts or deletes an entry there, it
    passes to another one, and the other side may have passed it to a third.

    In each method, `above` is the lines above an entry on `side`, and `was` is those in the base.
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
    """The comment lines that are above an entry now, and were not before."""
    lines, old = ({line.strip() for line in piece.split("\n")} for piece in (above, was))
    return {line for line in lines - old if line.startswith(("#", "//"))}

"""Remember the last form post, so that a violation can name the input that it is about.

A form may post its rows as 0 and 4, and the draft has them at 0 and 1. By the time someone
validates, other edits may have moved them again.
"""

from contextlib import suppress
from typing import NamedTuple

from draftwork._engine.following import Follower
from draftwork._forms.submission import Submission
from draftwork._schema.shape import Shape
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import now
from draftwork._values.places import Place, value_at


class LastPost(NamedTuple):
    """A post, and the draft that it left."""

    submission: Submission
    draft: Json

    def name_of(self, place: Place, document: Json, shape: Shape) -> str | None:
        """The name under which a place of a document was posted, if it was."""
        if document is self.draft:
            return self.submission.name_of(place)
        depth = len(place)
        while depth and value_at(document, place[:depth]) is MISSING:
            depth -= 1
        with suppress(IdentityError):
            then = Follower(shape, now()).follow(document, place[:depth], self.draft)
            if then is not None:
                return self.submission.name_of((*then, *place[depth:]))
        return None

"""Tell which old row a posted row is, when it has no identity.

It matters because a row keeps the members that the form does not show, secrets among them. If the
post changes no row, each is the one at its index. Otherwise rows are paired by the fields that the
form shows. Where a mere guess could hand one row's secret to another, the post is refused.
"""

from draftwork._forms.field import Field
from draftwork._keyless.for_secrets import unowned_secret
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair_by_content
from draftwork._schema.secrets import secrets_in
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json


def pair_rows(
    rows: dict[int, Field], old: list[Json], origins: list[int], shape: Shape
) -> dict[int, int]:
    """For each posted row that is recognised, its index in `old`, which is one of `origins`."""
    if not rows or not origins:
        return {}
    in_place = dict(zip(rows, origins, strict=False))
    is_untouched = (rows[index].leaves_untouched(old[origin]) for index, origin in in_place.items())
    if len(rows) >= len(origins) and all(is_untouched):
        return in_place

    posted, indexes = [row.result() for row in rows.values()], list(rows)
    posted = [None if value is MISSING else value for value in posted]
    names = {name for row in posted if isinstance(row, dict) for name in row}
    shown = [_only(old[origin], names) for origin in origins]
    pairing = pair_by_content(shown, posted, shape)
    guesses = Guesses(pairing)
    for source, target in list(guesses.by_origin.items()):
        index, origin = indexes[target], origins[source]
        # A row with another name is the old one renamed only if it has that one's index.
        if index != origin and guesses.is_stranger(source, target):
            guesses.forget(source)
        elif _would_inherit_a_secret(rows[index], old[origin]):
            raise unowned_secret(rows[index].at)
    return {indexes[target]: origins[source] for source, target in guesses.alignment().pairs()}


def _would_inherit_a_secret(row: Field, old: Json) -> bool:
    posted = dict(secrets_in(row.result(), row.shape))
    kept = secrets_in(row.result_over(old), row.shape)
    return any(secret and posted.get(place) != secret for place, secret in kept)


def _only(row: Json, names: set[str]) -> Json:
    return {n: value for n, value in row.items() if n in names} if isinstance(row, dict) else row

"""A form of 10,000 rows may cost at most 15 times one of 1,000."""

from functools import partial

from draftwork import Engine

from scaling import tenfold
from workloads import KEYED, document, row


def drawing(size):
    return Engine(document(size), schema=KEYED).to_form


def posting(change, size):
    """`change` gives the rows that the form shows, from those of the draft."""
    base = document(size)
    pairs = Engine({**base, "rows": change(base["rows"])}, schema=KEYED).to_form()
    return partial(Engine(base, schema=KEYED).update_form, pairs)


def one_edited(rows):
    return [*rows[:-1], {**rows[-1], "name": "typed"}]


def with_other_keys(rows):
    return [row(len(rows) + number) for number in range(len(rows))]


CASES = {
    "`to_form`": (drawing, 10_000),
    "`update_form`, untouched": (partial(posting, list), 10_000),
    "`update_form`, one edit": (partial(posting, one_edited), 10_000),
    "`update_form`, no key is in the draft": (partial(posting, with_other_keys), 10_000),
}


def forms():
    tenfold("Forms", CASES)

"""Posting `to_form()` back makes no edit, and changing one of its fields makes just that one."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Any, Literal
from uuid import UUID

from hypothesis import given
from pydantic import Field, SecretStr, create_model

from draftwork import Engine
from draftwork.schema import Key

from helpers import examples, through_json
from strategies import SCHEMA, Maker, json_values, randoms

ZONES = [None, "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kathmandu", dt.UTC]
LOCALES = [None, None, "de", "en_US", "fr", "sv", "ar_EG", "ja", "de-CH", "hi"]
NAMES = ["a", "b", "a-b", "a.b", "0", "unit price", "x[1]", "DELETE", "é", 'say "hi"']
MOMENTS = [
    "2026-10-25T00:30:00Z",
    "2026-10-25T01:30:00Z",
    "2026-01-10T08:00:05.123456-03:30",
    "1850-01-01T12:00:00Z",
    "2026-03-29T02:30:00",
]
SCALARS = [
    (str, ["", " pad ", "two\r\nlines", "0", "on"]),
    (int, [0, -1500, 10**30]),
    (float, [0.1 + 0.2, 1e-7, -1.5, 1500.0, 1e22]),
    (bool, [True, False]),
    (Decimal, ["1.500", "-0.10", "1E+3"]),
    (dt.date, ["2026-01-02", "0999-12-31"]),
    (dt.datetime, MOMENTS),
    (dt.time, ["09:00:05.123456+02:00", "00:00"]),
    (UUID, ["a" * 32]),
    (Literal["kg", "piece", 1.5], ["kg", "piece", 1.5]),
    (SecretStr, ["hush", ""]),
    (int | str, [1, "1"]),
    (Any, [None, 1, "1", True, [], {}, [None, ""], {"k": [1, {"z": False}]}]),
]


def kind(random, depth):
    """A type, and a function that makes input for it."""
    if not depth or random.random() < 0.4:
        scalar, values = random.choice(SCALARS)
        return scalar, lambda: random.choice(values)
    inner, make = kind(random, depth - 1)
    (one, make_one), (other, make_other) = model(random, depth - 1), model(random, depth - 1)
    row = create_model("Row", __base__=one, id=(int, ...))

    def several(maker):
        return [maker() for _ in range(random.randrange(3))]

    return random.choice(
        [
            (inner | None, lambda: random.choice([None, make()])),
            (list[inner], lambda: several(make)),
            (tuple[inner, int], lambda: (make(), 1)),
            (dict[str, inner], lambda: {name: make() for name in random.sample(NAMES, 3)}),
            (one | None, lambda: random.choice([None, make_one()])),
            (one | other, lambda: random.choice([make_one, make_other])()),
            (list[one], lambda: several(make_one)),
            (
                Annotated[list[row], Key("id", ordered=True)],
                lambda: [{**made, "id": 1000 + n} for n, made in enumerate(several(make_one))],
            ),
        ]
    )


def model(random, depth):
    kinds = {name: kind(random, depth) for name in random.sample(NAMES, random.randint(1, 4))}
    fields = {f"f{n}": (kinds[name][0], Field(alias=name)) for n, name in enumerate(kinds)}
    return create_model("Part", **fields), lambda: {name: kinds[name][1]() for name in kinds}


def check(engine, random, fields):
    options = {"tz": random.choice(ZONES), "locale": random.choice(LOCALES), "fields": fields}
    pairs = engine.to_form(style=random.choice(["dots", "brackets", "dashes"]), **options)
    assert "hush" not in repr(pairs)
    options |= {"strip": random.random() < 0.3, "keep_rows": random.random() < 0.3}
    as_a_browser_posts = [(name, text.replace("\n", "\r\n")) for name, text in pairs]
    assert engine.update_form(as_a_browser_posts, **options) == 0, engine.diff()
    return pairs, options


@examples(400, 15)
@given(randoms)
def test_the_form_of_any_model_makes_no_edit(random):
    top, make = model(random, 3)
    engine = Engine(top.model_validate(make()))
    pairs, options = check(engine, random, random.choice([None, ["$"]]))
    texts = [index for index, (_, text) in enumerate(pairs) if text == " pad "]
    if texts and "hush" not in repr(engine.draft) and '""' not in repr(engine.draft):
        index = random.choice(texts)
        pairs[index] = pairs[index][0], "typed"
        engine.update_form(pairs, **options)
        assert repr(engine.draft).count("'typed'") == 1
        assert sorted(repr(engine.draft).replace("typed", " pad ")) == sorted(repr(engine.base))


@examples(300)
@given(randoms, json_values)
def test_the_form_of_any_document_makes_no_edit(random, value):
    check(Engine(Maker(random).node(), schema=SCHEMA), random, random.choice([None, ["$"]]))
    check(Engine(through_json(value)), random, random.choice([None, ["$"]]))

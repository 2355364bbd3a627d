"""A model comes back whole, or is refused by the name of a field."""

import dataclasses
import datetime as dt
import enum
import json
import pickle
import uuid
from decimal import Decimal
from typing import Annotated, Any, Literal

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st
from pydantic import (
    AliasChoices,
    AliasPath,
    BaseModel,
    ConfigDict,
    Field,
    Json,
    PrivateAttr,
    Secret,
    SecretStr,
    computed_field,
    create_model,
    field_serializer,
    model_serializer,
)

from draftwork import (
    MISSING,
    Conflict,
    Engine,
    InvalidDraftError,
    InvalidValueError,
    SchemaError,
    diff,
    merge,
)
from draftwork.schema import Key, Schema

from helpers import brief, keyed, through_json


class Cat(BaseModel):
    kind: Literal["cat"] = "cat"
    lives: int = 9


class Dog(BaseModel):
    kind: Literal["dog"] = "dog"
    barks: bool = Field(True, serialization_alias="isLoud")


class Line(BaseModel):
    id: uuid.UUID = Field(default_factory=uuid.uuid4)
    qty: int = Field(1, gt=0)
    note: str = ""


class Colour(enum.Enum):
    RED = "red"
    BLUE = "blue"


Pet = Annotated[Cat | Dog, Field(discriminator="kind")]
Lines = Annotated[list[Line], Key("id")]


class Home(BaseModel):
    pet: Pet = Cat()
    lines: Lines = []


def model(annotation, *field, **options):
    return create_model("Model", value=(annotation, Field(*field, **options)))


def refused_fields(engine):
    with pytest.raises(InvalidDraftError) as caught:
        engine.to_model()
    return [violation.field for violation in caught.value.violations]


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        (model(int, 0, serialization_alias="out"), {"value": 5}),
        (model(int, 0, validation_alias="in"), {"in": 5}),
        (model(int, 0, validation_alias="in", serialization_alias="out"), {"in": 5}),
        (model(int, 0, validation_alias=AliasPath("a", 1, "b")), {"a": [0, {"b": 5}]}),
        (model(int, 0, validation_alias=AliasChoices("x", "y")), {"y": 5}),
        (model(Json[list[int]]), {"value": "[1]"}),
        (model(list[Json[Any]]), {"value": ['"text"', "null"]}),
        (model(Json[int] | None), {"value": None}),
        (model(dict[int, SecretStr]), {"value": {1: "hunter2"}}),
        (model(Secret[int]), {"value": 1234}),
        (model(frozenset[tuple[int, int]]), {"value": [(2, 1), (1, 2)]}),
    ],
)
def test_a_model_comes_back(kind, given):
    instance = kind.model_validate(given)
    engine = Engine(instance)
    assert (engine.to_model(), engine.validate()) == (instance, [])
    assert Engine.load(through_json(engine.dump()), schema=kind).to_model() == instance


def test_a_violation_is_at_the_name_that_the_document_has():
    kind = model(int, validation_alias=AliasPath("a", 0), serialization_alias="out")
    for document in ({"out": "x"}, {}):
        assert [found.field for found in Engine(document, schema=kind).validate()] == ["out"]


def test_what_a_document_cannot_hold_is_refused_by_name():
    class Puppy(Dog):
        age: int = 0

    class Cached(BaseModel):
        _cache: int = PrivateAttr(0)

    cached = Cached()
    cached._cache = 1
    for instance, name in [
        (model(str, "", exclude=True)(value="x"), "value"),
        (model(list[Any])(value=[dt.date(2020, 1, 2)]), "value[0]"),
        (model(Dog)(value=Puppy(age=3)), "value.age"),
        (cached, "_cache"),
    ]:
        engine = Engine.load(through_json(Engine(instance).dump()), schema=type(instance))
        assert refused_fields(engine) == [name]


def test_setting_such_a_field_lifts_the_refusal():
    for instance in (model(str, "", exclude=True)(value="x"), model(Any)(value=(1,))):
        engine = Engine(instance)
        engine.add("value", "y")
        assert engine.to_model().value == "y"


def test_nan_does_not_become_null():
    with pytest.raises(InvalidValueError) as caught:
        Engine(model(Any)(value={"a": [float("nan")]}))
    assert caught.value.path == "$['value']['a'][0]"


def test_to_model_needs_a_model_and_a_valid_draft():
    with pytest.raises(SchemaError, match="schema=Model"):
        Engine({}).to_model()
    engine = Engine(Home(lines=[Line()]), validate=True)
    engine.replace("lines[0].qty", 0)
    assert refused_fields(engine) == ["lines[0].qty"]
    with pytest.raises(InvalidDraftError):
        engine.accept()


def test_an_instance_brings_its_class():
    class Wrapped(Home):
        @model_serializer(mode="wrap")
        def stamped(self, handler) -> dict[str, Any]:
            return handler(self)

    class WrappedField(Home):
        @field_serializer("lines", mode="wrap")
        def listed(self, value, handler) -> list[Any]:
            return handler(value)

    one, two = Line(), Line()
    for kind in (Home, Wrapped, WrappedField):
        base, shorter = kind(lines=[one, two]), kind(lines=[two])
        assert brief(diff(base, shorter)) == [("remove", str(one.id))]
        edited = kind(lines=[one, two.model_copy(update={"qty": 2})])
        assert [line["qty"] for line in merge(base, shorter, edited)["lines"]] == [2]


def test_a_class_that_pydantic_cannot_describe_brings_nothing():
    class Odd(BaseModel):
        model_config = ConfigDict(arbitrary_types_allowed=True)
        n: int = 1
        thing: memoryview | None = None

    assert Engine(Odd()).draft == {"n": 1, "thing": None}


def test_the_models_own_verdict_stands():
    class Priced(BaseModel):
        model_config = ConfigDict(extra="forbid")
        price: float = Field(multiple_of=0.01)

        @computed_field
        def doubled(self) -> float:
            return 2 * self.price

    engine = Engine(Priced(price=1))
    assert engine.validate() == []
    engine.update(Priced(price=19.99))
    assert (engine.validate(), engine.to_model()) == ([], Priced(price=19.99))


def test_equal_sets_do_not_differ():
    kind = model(set[int])
    assert diff(kind(value=[8, 0]), kind(value=[0, 8])) == []
    assert brief(diff(kind(value=[1, 2]), kind(value=[2, 3]))) == [("remove", 1), ("add", 3)]
    assert Engine({"value": [8, 0]}, schema=kind).update(kind(value=[0, 8])) == 0


def test_update_takes_tags_and_keys_that_were_not_set():
    kept, new = Line(note="kept"), Line(qty=2)
    engine = Engine(Home(pet=Cat(lives=3), lines=[kept]))
    engine.update(Home(pet=Dog(), lines=[Line(id=kept.id, qty=5), new]))
    assert engine.draft["pet"] == {"kind": "dog", "isLoud": True}
    assert engine.to_model().lines == [kept.model_copy(update={"qty": 5}), new]


def test_a_value_that_switches_a_branch_is_taken_whole():
    schema = {"oneOf": [{"properties": {"kind": {"const": kind}}} for kind in ("card", "bank")]}
    engine = Engine({"kind": "card", "number": "4111"}, schema=schema)
    engine.update({"kind": "card", "cvc": "1"})
    assert len(engine.draft) == 3
    engine.update({"kind": "bank", "iban": "X"})
    assert engine.draft == {"kind": "bank", "iban": "X"}


@pytest.mark.parametrize(
    ("kind", "stored", "same", "other"),
    [
        (Decimal, "12.50", 12.5, "12.51"),
        (dt.datetime, "2020-01-02T12:00:00Z", "2020-01-02T13:00:00+01:00", "2020-01-02T13:00:00Z"),
    ],
)
def test_another_spelling_is_no_edit(kind, stored, same, other):
    engine = Engine(model(kind)(value=stored))
    assert (engine.update({"value": same}), engine.update({"value": other})) == (0, 1)


@pytest.mark.parametrize("annotation", [None, list[Conflict]])
def test_a_response_leaves_out_what_a_side_deleted(annotation):
    conflicts = Engine({"a": 1})
    conflicts.delete("a")
    (conflict,) = conflicts = conflicts.rebase({"a": 2}, on_conflict="ours")
    app = FastAPI()
    app.get("/", response_model=annotation)(lambda: conflicts)
    written = {"path": "$['a']", "base": 1, "theirs": 2, "kind": "delete"}
    assert TestClient(app).get("/").json() == [written] == [conflict.to_dict()]
    assert TestClient(app).get("/openapi.json").is_success
    assert pickle.loads(pickle.dumps(conflict)) == dataclasses.replace(conflict) == conflict
    assert conflict.ours is MISSING and conflict != dataclasses.replace(conflict, ours=1)


def test_rebasing_onto_the_saved_record_does_not_double_a_new_row():
    engine = Engine({"rows": [{"id": 1}]}, schema=keyed())
    engine.add("rows[-]", {"id": None, "text": "new", "at": None})
    engine.add("rows[-]", {"text": "newer"})
    saved = {"rows": [{"id": 1}, {"id": 2, "text": "new", "at": "noon"}]}
    assert engine.rebase(saved) == []
    assert engine.draft["rows"] == [*saved["rows"], {"text": "newer"}]


def test_a_saved_row_is_known_even_if_the_save_changed_it():
    engine = Engine({"rows": []}, schema=keyed())
    engine.update({"rows": [{"id": None, "text": " a "}, {"id": None, "text": " b "}]})
    saved = {"rows": [{"id": 1, "text": "a"}, {"id": 2, "text": "b"}]}
    engine.mark_saved(saved)
    assert engine.base == engine.draft == saved
    engine.undo()
    engine = Engine.load(through_json(engine.dump()), schema=keyed())
    assert (engine.rebase(saved), engine.draft) == ([], saved)


texts = st.text("ab \n'é1", max_size=4)
lines = st.lists(st.builds(Line, id=st.uuids(), qty=st.integers(1, 9), note=texts), max_size=3)
TYPES = [
    (int, st.integers(-5, 2**70)),
    (float | None, st.none() | st.floats(allow_nan=False, allow_infinity=False)),
    (bool, st.booleans()),
    (bool | None, st.none() | st.booleans()),
    (str | None, st.none() | texts),
    (int | str, st.integers() | texts),
    (SecretStr, texts),
    (Decimal, st.decimals(-99, 99, places=2)),
    (dt.date, st.dates()),
    (dt.datetime, st.datetimes(timezones=st.sampled_from([None, dt.UTC]))),
    (Colour, st.sampled_from(Colour)),
    (set[Colour], st.sets(st.sampled_from(Colour))),
    (set[int], st.sets(st.integers(0, 20))),
    (list[str], st.lists(texts, max_size=3)),
    (tuple[int, str], st.tuples(st.integers(), texts)),
    (Pet | None, st.none() | st.builds(Cat) | st.builds(Dog, barks=st.booleans())),
    (Lines, lines),
    (list[Line], lines),
    (Any, st.dates() | st.integers()),
]


@st.composite
def instances(draw, depth=1):
    fields, values = {}, {}
    for name in draw(st.sets(st.sampled_from(["a", "b_b", "c", "d"]), min_size=1)):
        annotation, strategy = draw(st.sampled_from(TYPES))
        value = draw(strategy)
        if depth and draw(st.integers(0, 4)) == 0:
            value = draw(instances(0))
            annotation = type(value)
        aliases = {"validation_alias": f"in_{name}", "serialization_alias": f"{name}-out"}
        chosen = {kind: aliases[kind] for kind in draw(st.sets(st.sampled_from(sorted(aliases))))}
        fields[name] = annotation, Field(**chosen)
        values[chosen.get("validation_alias", name)] = value
    return create_model(f"Level{depth}", **fields).model_validate(values)


@given(instances())
def test_any_model_comes_back_equal_or_is_refused_by_field(instance):
    try:
        assert Engine(instance).to_model() == instance
    except InvalidDraftError as error:
        for violation in error.violations:
            value = instance
            for name in violation.field.split("."):
                value = getattr(value, name.removesuffix("-out"))
            assert type(value) is dt.date


def drawn(value, name, spell):
    """The entries that a browser posts for a form that shows all of a value."""
    if isinstance(value, dict):
        for member, part in value.items():
            yield from drawn(part, spell(name, member), spell)
    elif isinstance(value, list):
        for index, element in enumerate(value):
            yield from drawn(
                element, spell(name, 2 * index if isinstance(element, dict) else index), spell
            )
    elif isinstance(value, str):
        yield name, value.replace("\n", "\r\n")
    elif value is not False:
        yield (
            name,
            {None: "", True: "on"}[value] if isinstance(value, bool | None) else json.dumps(value),
        )


SPELLINGS = [
    lambda name, part: f"{name}[{part}]" if isinstance(part, int) else f"{name}.{part}".lstrip("."),
    lambda name, part: f"{name}.{part}".lstrip("."),
    lambda name, part: f"{name}[{part}]" if name else part,
    lambda name, part: f"{name}-{part}".lstrip("-"),
]


@given(instances(), st.sampled_from(SPELLINGS), st.sampled_from([None, ["*"]]))
def test_an_untouched_form_makes_no_edit(instance, spell, fields):
    engine = Engine(instance)
    form = list(drawn(Schema(type(instance)).redact(instance), "", spell))
    assert (engine.update_form(form, fields=fields), engine.can_undo) == (0, False)

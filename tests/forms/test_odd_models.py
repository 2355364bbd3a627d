"""No kind of model loses its rules, and unions and drafts are read as their authors mean them."""

import dataclasses
import sys
import typing
import uuid
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

import pytest
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PrivateAttr,
    field_validator,
    model_serializer,
)
from pydantic.json_schema import SkipJsonSchema
from typing_extensions import TypedDict

from draftwork import Engine, InvalidDraftError, SchemaError
from draftwork.schema import Key, Schema

Rows = Annotated[list[dict], Key("id")]
Copies = Annotated[int, Field(gt=0)]
MEMBERS = {"copies": 1, "rows": [{"id": 1}, {"id": 2}]}


class Money:
    pass


class Plain(BaseModel):
    copies: Copies
    rows: Rows


class Arbitrary(Plain):
    model_config = ConfigDict(arbitrary_types_allowed=True)
    total: Annotated[Money, PlainSerializer(lambda _: "5 EUR")] = Money()
    hook: Callable[[], int] | None = None
    cap: float = Field(float("inf"), le=float("inf"))


class Skipping(BaseModel):
    copies: Copies
    rows: SkipJsonSchema[Rows]


class Serializing(Plain):
    @model_serializer
    def write(self) -> dict[str, Any]:
        return {"copies": self.copies, "rows": self.rows}


@dataclasses.dataclass
class Data:
    copies: Copies
    rows: Rows
    total: Money | None = None


class Typed(TypedDict):
    copies: Copies
    rows: Rows


@pytest.mark.parametrize(
    ("document", "schema"),
    [
        (Arbitrary(**MEMBERS, cap=1), None),
        (Skipping(**MEMBERS), None),
        (Serializing(**MEMBERS), None),
        (Data(**MEMBERS), None),
        (MEMBERS, Typed),
    ],
)
def test_it_keeps_its_keys_and_its_validation(document, schema):
    engine = Engine(document, schema=schema)
    assert engine.validate() == [] and engine.schema.rule_at(["rows"]).key == "id"
    engine.delete("rows[0]")
    assert [(op.op, op.identity) for op in engine.diff()] == [("remove", 1)]
    engine.replace("copies", 0)
    assert [found.field for found in engine.validate()] == ["copies"]


def test_no_form_writes_a_field_that_the_published_schema_skips():
    assert Engine(Skipping(**MEMBERS)).update_form({"rows[0].id": "9"}) == 0


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="pydantic takes it from 3.12 on")
def test_what_pydantic_cannot_describe_is_refused_if_it_has_rules():
    class Old(typing.TypedDict):
        n: int

    @dataclasses.dataclass
    class Ruleless:
        old: Old

    @dataclasses.dataclass
    class Ruled(Ruleless):
        rows: Rows

    for call in (lambda: Schema(Old), lambda: Engine(Ruled({"n": 1}, []))):
        with pytest.raises(SchemaError, match="typing_extensions"):
            call()
    assert Engine(Ruleless({"n": 1})).schema is None


def test_sqlmodel_tables_are_validated_at_any_depth_and_come_back_typed():
    import sqlmodel

    class Kennel(sqlmodel.SQLModel, table=True):
        id: int = sqlmodel.Field(primary_key=True)
        built: date

    class Yard(BaseModel):
        kennels: list[Kennel]

    kennel, database = Kennel(id=1, built=date(2020, 1, 2)), sqlmodel.create_engine("sqlite://")
    Kennel.__table__.create(database)
    with sqlmodel.Session(database) as session:
        session.add(kennel)
        session.commit()  # That expires its attributes.
        assert Engine(kennel).to_model().built == date(2020, 1, 2)
        session.commit()
        engine = Engine(Yard(kennels=[kennel]))
    database.dispose()
    assert engine.draft == {"kennels": [{"id": 1, "built": "2020-01-02"}]}
    engine.replace("kennels[0].built", "long ago")
    assert [found.field for found in engine.validate()] == ["kennels[0].built"]


class Card(BaseModel):
    last4: str = ""
    holder: str = ""


class Bank(BaseModel):
    account: str = ""
    holder: str = ""


class Payment(BaseModel):
    pay: Card | Bank | None


@pytest.mark.parametrize(
    "post",
    [
        lambda engine: engine.update({"pay": {"account": "X", "csrf": "x"}}, merge=True),
        lambda engine: engine.update(Payment(pay=Bank(account="X"))),
        lambda engine: engine.update_form({"pay.last4": "", "pay.account": "X"}),
    ],
)
def test_a_post_that_fits_only_another_branch_switches(post):
    engine = Engine(Payment(pay=Card(last4="1234")))
    engine.update({"pay": {"holder": "Ann"}})
    assert engine.to_model().pay == Card(last4="1234", holder="Ann")
    post(engine)
    assert engine.to_model().pay == Bank(account="X") and "last4" not in engine.draft["pay"]


def test_a_part_of_another_branch_takes_no_tag_and_no_optional_part_away():
    class Cat(BaseModel):
        kind: Literal["cat"]

    class Dog(BaseModel):
        kind: Literal["dog"]
        bark: int

    class Home(BaseModel):
        pet: Cat | Dog

    engine = Engine(Home(pet=Cat(kind="cat")))
    engine.update({"pet": {"bark": 1}})
    assert engine.draft["pet"]["kind"] == "cat"
    engine = Engine({"a": 1}, schema={"anyOf": [{"properties": {name: {}}} for name in "ab"]})
    engine.update({"b": 2})
    assert engine.draft == {"a": 1, "b": 2}


class Job(BaseModel):
    cache: int = Field(0, exclude=True)
    token: uuid.UUID = Field(default_factory=uuid.uuid4, exclude=True)
    _run: Any = PrivateAttr(default_factory=uuid.uuid4)


class Queue(BaseModel):
    jobs: list[Job]


def test_only_an_excluded_value_that_would_be_lost_stops_a_model():
    engine = Engine(Queue(jobs=[Job()]))
    assert engine.to_model().jobs[0].cache == 0
    engine.rebase(Queue(jobs=[Job(cache=5)]))
    for lossy in (engine, Engine(Queue(jobs=[Job(cache=5)]))):
        with pytest.raises(InvalidDraftError, match=r"cache.*exclude=True"):
            lossy.to_model()


def test_validators_get_the_context():
    class Booking(BaseModel):
        room: str

        @field_validator("room")
        @classmethod
        def is_free(cls, room, info):
            if room in (info.context or ()):
                raise ValueError("it is taken")
            return room

    engine = Engine(Booking(room="a"), validate=True)
    engine.replace("room", "b")
    engine.context = {"b"}
    assert [found.message for found in engine.validate()] == ["it is taken"]
    for call in (engine.accept, engine.to_model):
        with pytest.raises(InvalidDraftError):
            call()
    assert Engine.load(engine.dump(), schema=Booking).validate() == []


@pytest.mark.parametrize("union", ["oneOf", "anyOf"])
def test_a_discriminator_picks_the_branch_to_validate(union):
    pets = {"Cat": {"properties": {"lives": {"maximum": 9}}}, "Dog": {}}
    discriminator = {"propertyName": "kind", "mapping": {"cat": "#/components/Cat"}}
    branches = [{"$ref": f"#/components/{name}"} for name in pets]
    schema = {"items": {union: branches, "discriminator": discriminator}, "components": pets}
    document = [{"kind": kind, "lives": n} for kind, n in (("cat", 9), ("Dog", 10), ("cat", 10))]
    assert [found.field for found in Engine(document, schema=schema).validate()] == ["[2].lives"]


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("end", ["", "#"])
def test_each_spelling_names_its_draft(scheme, end):
    def violations(draft, rules, document):
        uri = f"{scheme}://json-schema.org/{draft}/schema{end}"
        return Engine(document, schema={"$schema": uri, **rules}).validate()

    assert violations("draft-07", {"dependencies": {"a": ["b"]}}, {"a": 1})
    assert not violations("draft-04", {"const": 1}, 2)
    assert not violations("draft/2019-09", {"prefixItems": [False]}, [1])
    assert violations("draft/2020-12", {"prefixItems": [False]}, [1])

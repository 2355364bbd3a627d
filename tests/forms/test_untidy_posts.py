"""Posts that spell a name or a key otherwise, or leave open which row they mean."""

from datetime import time
from typing import Annotated, Literal
from uuid import UUID

import pytest
from pydantic import AliasChoices, BaseModel, Field, SecretStr
from pydantic.json_schema import SkipJsonSchema

from draftwork import Engine, InvalidValueError, PathError, SchemaError
from draftwork.schema import Key, Schema

MASK = "**********"
ID = UUID("abcdef00-0000-4000-8000-00000000000a")


class Line(BaseModel):
    id: UUID
    unit_price: int = Field(1, serialization_alias="unitPrice")
    note: str = "kept"


class Hook(BaseModel):
    url: str
    token: SecretStr


class Order(BaseModel):
    api_key: SecretStr = Field(
        validation_alias=AliasChoices("key", "apiKey"), serialization_alias="apiKey"
    )
    lines: Annotated[list[Line], Key("id")]
    hooks: list[Hook]
    opens: time = time(9, 30, 15)
    days: list[Literal["mon", "tue"]] = ["tue", "mon"]


@pytest.fixture
def engine():
    lines = [Line(id=ID, note="first"), Line(id=UUID(int=2))]
    hooks = [Hook(url="a", token="token-a"), Hook(url="b", token="token-b")]
    return Engine(Order(key="old", lines=lines, hooks=hooks))


@pytest.mark.parametrize("name", ["api_key", "key", "apiKey"])
@pytest.mark.parametrize("verb", ["update", "update_form", "apply_merge_patch"])
def test_a_field_is_written_under_any_of_its_names(engine, verb, name):
    getattr(engine, verb)({name: "new"})
    assert engine.draft == {**engine.base, "apiKey": "new"}


def test_two_names_of_one_field_must_agree(engine):
    with pytest.raises(InvalidValueError, match="two of its names"):
        engine.update({"key": "one", "api_key": "two"})


def test_fields_takes_python_names_and_refuses_unknown_ones(engine):
    engine.update_form({"key": "new"}, fields=["api_key"])
    assert engine.draft["apiKey"] == "new"
    with pytest.raises(PathError, match="prize"):
        engine.update_form({}, fields=["lines[*].prize"])


@pytest.mark.parametrize("spelling", [str(ID).upper(), ID.hex])
def test_a_key_spelt_otherwise_finds_its_row(engine, spelling):
    first, second = engine.base["lines"]
    engine.update({"lines": [{"id": spelling, "unit_price": 5}]}, keep_rows=True)
    assert engine.draft["lines"] == [{**first, "unitPrice": 5}, second]
    engine.update([{**first, "id": spelling}], "lines", merge=False)
    assert engine.draft["lines"] == [first]
    engine.update_form({"lines[0].id": spelling, "lines[0].unit_price": "6"})
    assert engine.draft["lines"] == [{**first, "unitPrice": 6}]


def test_no_guess_gives_a_row_the_secret_of_another(engine):
    with pytest.raises(InvalidValueError, match="nothing says whose"):
        engine.update_form({"hooks[1].url": "b2", "hooks[1].token": ""})
    with pytest.raises(InvalidValueError, match="nothing says whose"):
        engine.update_form({"hooks[0].url": "a", "hooks[1].url": "b2", "hooks[1].token": ""})
    engine.update_form({"hooks[0].url": "a", "hooks[1].url": "b2", "hooks[1].token": "new"})
    assert [hook["token"] for hook in engine.draft["hooks"]] == ["token-a", "new"]


def test_a_row_without_an_index_is_refused(engine):
    with pytest.raises(InvalidValueError, match="needs a number"):
        engine.update_form({"lines[][id]": "x"})


@pytest.mark.parametrize(
    "form",
    [
        {"lines[0].junk": "x"},
        {"lines-TOTAL_FORMS": "2", "lines-__prefix__-note": ""},
        {"opens": "09:30"},
        {"days": ["mon", "tue"]},
    ],
)
def test_posts_that_change_nothing(engine, form):
    assert engine.update_form(form) == 0


@pytest.mark.parametrize("key", [{}, {"lines[1].id": str(UUID(int=2))}])
def test_a_form_for_one_row_leaves_the_others(engine, key):
    engine.update_form({"lines[1].note": "new", **key}, fields=["lines[1].note"])
    assert [line["note"] for line in engine.draft["lines"]] == ["first", "new"]


@pytest.mark.parametrize("verb", ["mark_saved", "rebase"])
def test_a_masked_record_keeps_its_secrets(engine, verb):
    before = engine.draft
    getattr(engine, verb)(Schema(Order).redact(before))
    assert engine.base == engine.draft == before


def test_secrets_that_the_schema_nearly_hides():
    class Basic(BaseModel):
        kind: Literal["basic"]
        password: SecretStr

    class Open(BaseModel):
        kind: Literal["open"]

    class Site(BaseModel):
        auth: Basic | Open
        pin: SkipJsonSchema[SecretStr]
        spare: SkipJsonSchema[SecretStr | None]

    left_over = {"auth": {"kind": "open", "password": "x"}, "pin": "1", "spare": "2"}
    masked = {"auth": {"kind": "open", "password": MASK}, "pin": MASK, "spare": MASK}
    assert Schema(Site).redact(left_over) == masked
    with pytest.raises(SchemaError, match="cannot be conditional"):
        Schema({"if": {}, "then": {"properties": {"pin": {"x-secret": True}}}})

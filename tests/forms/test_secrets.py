"""A secret is real in snapshots and saved states, and in nothing made for people or browsers."""

import html
import json
import re
from typing import Annotated

import pytest
from pydantic import BaseModel, Secret, SecretStr, field_serializer, field_validator

from draftwork import (
    Changeset,
    ConflictError,
    DraftworkError,
    Engine,
    InvalidValueError,
    SchemaError,
    StaleError,
    diff,
    merge,
)
from draftwork.review import Review
from draftwork.schema import Key, Schema

from helpers import FORMS, keyed, through_json

MASK = "**********"
SECRET = {"x-secret": True, "x-text": True, "type": "string", "pattern": "^x", "readOnly": True}


class Account(BaseModel):
    id: int
    name: str = ""
    key: SecretStr | None = None

    @field_validator("key")
    @classmethod
    def strong(cls, key):
        if key and "weak" in key.get_secret_value():
            raise ValueError(f"{key.get_secret_value()} is too weak")
        return key


class Vault(BaseModel):
    rows: Annotated[list[Account], Key("id")]


def vault(*keys, **members):
    return {"rows": [{"id": n, "name": "", "key": k, **members} for n, k in enumerate(keys)]}


def raised(call, *arguments, **options):
    with pytest.raises(DraftworkError) as caught:
        call(*arguments, **options)
    return f"{caught.value} {vars(caught.value)!r}"


def outputs(engine):
    ops = engine.diff(include_unchanged=True)
    review = Review(engine)
    yield repr(ops) + json.dumps([op.to_dict(address=True) for op in ops])
    yield review.text() + review.html() + review.fragment(actions={"Restore": "/"})


@pytest.mark.parametrize("schema", [Vault, keyed(items={"properties": {"key": SECRET}})])
def test_a_secret_is_in_no_output(schema):
    base = vault("hush-one", "hush-two", "hush-three")
    engine = Engine(base, schema=schema)
    engine.update(
        {
            "rows": [
                {"id": 0, "key": "hush-weak"},
                {"id": 1, "name": "b"},
                {"id": 5, "key": "hush-new"},
            ]
        }
    )
    op = engine.diff()[2].changes[0]
    theirs = vault("hush-theirs")
    shown = [
        *outputs(engine),
        repr(engine.validate()),
        raised(engine.rebase, theirs),
        raised(merge, base, engine.draft, theirs, schema=schema),
        raised(engine.changeset().apply, theirs),
        raised(engine.apply_json_patch, [{"op": "test", "path": "/rows/0", "value": 1}]),
        raised(engine.add, "rows[0].key.x", 1),
        raised(Engine.load, {**engine.dump(), "draft": [["odd", "hush-one"]]}),
        json.dumps(Schema(schema).redact(engine.draft)),
    ]
    assert engine.validate()
    engine.replace("rows[0].key", "hush-later")
    shown.append(raised(engine.restore, op))
    assert [text for text in shown if "hush" in text] == []
    assert op.to_dict(reveal=True)["value"] == op.value == "hush-weak"
    assert "hush-later" in json.dumps(engine.dump())


@pytest.mark.parametrize("rule", [{}, {"x-sequence": True}, {"x-key": "no"}])
def test_a_dict_carries_no_hash_of_a_secret(rule):
    def sent(secret):
        rows = [{"no": None, "key": f"{secret}{n}", "n": n} for n in range(3)]
        schema = {**rule, "items": {"properties": {"key": {"x-secret": True}}}}
        draft = [rows[0], {**rows[1], "n": 7}, rows[2], {**rows[0], "n": 8}]
        return [op.to_dict(address=True) for op in diff(rows, draft, schema=schema)]

    assert sent("one") == sent("other")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("verb", ["restore", "accept"])
@pytest.mark.parametrize("rule", [{"key": "id"}, {"key": None, "sequence": True}])
def test_a_masked_op_settles_the_real_value(form, verb, rule):
    base = vault("a", "b", "c")
    draft = {"rows": [{**base["rows"][0], "key": "A"}, base["rows"][2], {"id": 7, "key": "d"}]}
    engine = Engine(base, schema=keyed(**rule, items={"properties": {"key": {"x-secret": True}}}))
    engine.update(draft)
    ops = list(map(FORMS[form], engine.diff()))
    for op in ops:
        getattr(engine, verb)(op)
        with pytest.raises(StaleError):
            getattr(engine, verb)(op)
    assert engine.base == engine.draft == (base if verb == "restore" else draft)


def test_the_real_secret_enters_and_comes_back():
    model = Vault(rows=[Account(id=0, key="old")])
    engine = Engine(model)
    assert (engine.draft, engine.to_model()) == (vault("old"), model)
    assert engine.update(Vault(rows=[Account(id=0, key="new")])) == 1
    assert engine.to_model().rows[0].key.get_secret_value() == "new"


def test_a_secret_stays_masked_where_no_schema_marks_it():
    engine = Engine({"user": Account(id=1, key="hush-one")})
    engine.add("more", [Account(id=2, key="hush-two")])
    engine.replace("user.key", "hush-three")
    engine = Engine.load(through_json(engine.dump()))
    ops = diff([Account(id=1, key="hush-a")], [Account(id=1, key="hush-b")])
    assert len(ops) == 1 and "hush" not in "".join([*outputs(engine), repr(ops)])


def test_posting_the_mask_back_changes_nothing():
    engine = Engine(vault("a", "b"), schema=Vault)
    sent = through_json(Schema(Vault).redact(engine.draft))
    assert sent == vault(MASK, MASK)
    sent["rows"].reverse()
    engine.update(sent, merge=False)
    engine.update(Vault.model_validate(sent))
    engine.apply_merge_patch(sent)
    engine.apply_json_patch([{"op": op, "path": "", "value": sent} for op in ("test", "replace")])
    engine.update_form(
        {"rows[0].id": "1", "rows[0].key": "", "rows[1].id": "0", "rows[1].key": MASK}
    )
    assert [row["key"] for row in engine.draft["rows"]] == ["b", "a"]


def test_a_mask_that_could_be_anyones_is_refused():
    schema = {"items": {"properties": {"key": {"x-secret": True}}}}
    engine = Engine([{"n": 1, "key": "a"}, {"n": 1, "key": "b"}], schema=schema)
    for numbers in ([1], [2, 3], [1, 2]):
        with pytest.raises(InvalidValueError, match="whose"):
            engine.update([{"n": number, "key": MASK} for number in numbers])
    assert engine.update([{"n": 1, "key": MASK}] * 2) == 0


@pytest.mark.parametrize("side", ["ours", "theirs"])
def test_a_masked_conflict_is_settled_with_the_real_value(side):
    three = vault("base"), vault("ours"), vault("theirs")
    with pytest.raises(ConflictError) as caught:
        merge(*three, schema=Vault)
    assert caught.value.conflicts[0].ours == MASK
    assert merge(*three, schema=Vault, on_conflict=lambda c: getattr(c, side)) == vault(side)
    assert Changeset.between(*three[:2], Vault).apply(three[0]) == three[1]


@pytest.mark.parametrize("keyword", [{"writeOnly": True}, {"format": "password"}])
def test_a_review_hides_passwords_and_its_buttons_still_work(keyword):
    base = vault("hush-a", "hush-b")
    engine = Engine(base, schema=keyed(items={"properties": {"key": {**keyword, "x-text": True}}}))
    engine.update(
        {"rows": [{"id": 0, "key": "hush-c"}, {"id": 1, "name": "b"}, {"id": 2, "key": "hush-d"}]}
    )
    assert engine.diff()[0].to_dict()["value"]["key"] == "hush-d"
    page = Review(engine).fragment(actions={"Restore": "/"})
    assert "hush" not in page + Review(engine).text()
    buttons = [
        json.loads(html.unescape(op)) for op in re.findall(r'name="op" value="([^"]*)"', page)
    ]
    engine.restore(buttons)
    assert engine.draft == base


def test_a_secret_object_is_one_value_and_no_key_is_secret():
    (op,) = diff({"env": {"A": 1}}, {"env": {"B": 1}}, schema={"additionalProperties": SECRET})
    assert op.to_dict() == {"op": "replace", "path": "$['env']", "value": MASK, "oldValue": MASK}
    with pytest.raises(SchemaError, match="is a secret"):
        diff(vault("a"), vault("b"), schema=keyed("key", items={"properties": {"key": SECRET}}))


def test_a_secret_with_a_serializer_of_its_own_is_still_one():
    class Login(BaseModel):
        password: SecretStr
        pin: Secret[int] | None

        @field_serializer("password", "pin", when_used="json")
        def revealed(self, secret) -> str | int:
            return secret.get_secret_value()

    login = Login(password="hush", pin=1234)
    assert Engine(login).to_model() == login
    assert Schema(Login).redact(login) == {"password": MASK, "pin": MASK}


def test_a_draft_that_holds_only_the_mask_gives_no_model():
    with pytest.raises(DraftworkError, match=r"\[0\]\['key'\]: it holds the mask"):
        Engine(vault(MASK), schema=Vault).to_model()


def test_no_message_quotes_one_of_many_secrets():
    keys = [f"weak{number:03}" for number in range(40)]
    violations = Engine(vault(*keys), schema=Vault).validate()
    assert [violation.message for violation in violations] == [f"{MASK} is too weak"] * 40

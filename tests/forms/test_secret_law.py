"""No output that is meant for people holds a secret, however it came in and wherever it went."""

import itertools
import json
import re
from typing import Annotated, Any

import pytest
from hypothesis import given
from pydantic import (
    BaseModel,
    Field,
    PlainSerializer,
    SecretBytes,
    SecretStr,
    SerializeAsAny,
    create_model,
    field_serializer,
    model_serializer,
)

from draftwork import ConflictError, DraftworkError, Engine, InvalidValueError
from draftwork.review import Review
from draftwork.schema import Key

from helpers import examples, through_json
from strategies import randoms

MASK, PLANTED = "*" * 10, "planted"


class Open(BaseModel):
    note: str = ""


class Login(Open):
    token: SecretStr


class Renaming(Login):
    @model_serializer
    def write(self) -> dict[str, Any]:
        return {"auth": {"value": self.token}, "note": self.note}


class Revealing(Login):
    @model_serializer
    def write(self):
        return {"url": f"db://ann:{self.token.get_secret_value()}@host", "note": self.note}


class Revealed(Login):
    @field_serializer("token", when_used="json")
    def write(self, token):
        return token.get_secret_value()


class Planter:
    """Makes a random type, with a function that makes its values. Each secret is a new one."""

    def __init__(self, random):
        self.random, self.numbers = random, itertools.count()

    def text(self):
        return f"{PLANTED}{next(self.numbers)}"

    def leaf(self):
        model = self.random.choice([Login, Renaming, Revealing, Revealed])
        return self.random.choice(
            [
                (SecretStr, lambda: SecretStr(self.text())),
                (SecretBytes, lambda: SecretBytes(self.text().encode())),
                (Any, lambda: {"in": [SecretStr(self.text())], "note": ""}),
                (Any, lambda: model(token=self.text())),
                (model, lambda: model(token=self.text())),
                (SerializeAsAny[Open], lambda: model(token=self.text())),
                (Open | Login, lambda: Login(token=self.text())),
                (int, lambda: self.random.randrange(3)),
            ]
        )

    def kind(self, depth):
        if not depth:
            return self.leaf()
        inner, make = self.kind(depth - 1)
        row = create_model("Row", id=(int, ...), held=(inner, ...))
        keyed = Annotated[list[row], Key("id", ordered=True)]
        return self.random.choice(
            [
                (inner | None, make),
                (dict[str, inner], lambda: {name: make() for name in "ab"}),
                (list[inner], lambda: [make(), make()]),
                (keyed, lambda: [row(id=number, held=make()) for number in range(2)]),
            ]
        )

    def model(self):
        kinds = {name: self.kind(self.random.randrange(3)) for name in "xyz"}
        model = create_model("Top", **{name: (kind, ...) for name, (kind, _) in kinds.items()})
        return model, lambda: model(**{name: make() for name, (_, make) in kinds.items()})


def outputs(engine):
    yield engine.redact(), engine.validate(), engine.undo_steps, engine.last_change, engine
    ops = engine.diff(include_unchanged=True)
    yield ops, [op.to_dict(address=True) for op in ops], engine.changeset()
    for review in (Review(engine), Review(ops)):
        yield review.html(), review.text(whole=True), review.to_dict()
        yield review.fragment(actions={"Accept": "/"})
    engine.to_model()


@examples(300, 8)
@given(randoms)
def test_no_output_for_people_has_a_secret(random):
    planter = Planter(random)
    model, make = planter.model()
    engine = Engine(make(), undo=random.choice(["linear", "local"]))

    def path():
        return random.choice([match.path for match in engine.get("$..*")] or ["$.x"])

    def pointer():
        return path()[1:].replace("'", "").replace("[", "/").replace("]", "")

    def secret():
        return SecretStr(planter.text())

    calls = [
        lambda: engine.update(make()),
        lambda: engine.update(engine.redact(), merge=False),
        lambda: engine.replace(path(), secret()),
        lambda: engine.replace("$", engine.redact()),
        lambda: engine.copy(path(), random.choice([path(), "$.spare"])),
        lambda: engine.move(path(), path()),
        lambda: engine.delete(path()),
        lambda: engine.apply_json_patch([{"op": "copy", "from": pointer(), "path": "/more"}]),
        lambda: engine.apply_json_patch([{"op": "add", "path": pointer(), "value": secret()}]),
        lambda: engine.update_form({"": secret()}, path()),
        lambda: engine.rebase(make()),
        lambda: engine.rebase(make(), on_conflict=lambda _: secret()),
        lambda: engine.accept(engine.diff()[:1]),
        lambda: engine.undo(),
    ]
    shown = []
    for _ in range(6):
        try:
            random.choice(calls)()
            if random.random() < 0.3:
                engine = Engine.load(through_json(engine.dump()), schema=model)
            shown.extend(outputs(engine))
        except ConflictError as error:
            shown += [str(error), error.conflicts, Review.of_conflicts(error.conflicts).html()]
        except DraftworkError as error:
            shown.append(str(error))
        assert not re.findall(f".{{0,150}}{PLANTED}.{{0,30}}", repr(shown))
        assert MASK not in json.dumps(engine.draft)


HOOK = {"properties": {"key": {"x-secret": True}}}


@pytest.mark.parametrize(
    "edit",
    [
        lambda engine: engine.add("rows[-]", {"id": 2, "key": MASK}),
        lambda engine: engine.replace("rows[0]", {"id": 2, "key": MASK}),
        lambda engine: engine.apply_json_patch(
            [{"op": "replace", "path": "/rows/0", "value": {"id": 2, "key": MASK}}]
        ),
        lambda engine: engine.update({"map": {"renamed": MASK}}, merge=False),
        lambda engine: engine.copy("rows[0].key", "rows[0].id"),
    ],
)
def test_a_secret_goes_to_no_other_row_name_or_key(edit):
    rules = {
        "rows": {"x-key": "id", "items": HOOK},
        "map": {"additionalProperties": {"x-secret": True}},
    }
    engine = Engine(
        {"rows": [{"id": 1, "key": "k"}], "map": {"a": "k"}}, schema={"properties": rules}
    )
    state = engine.dump()
    with pytest.raises(InvalidValueError):
        edit(engine)
    assert engine.dump() == state


def test_a_secret_follows_its_row_to_another_parent():
    schema = {"additionalProperties": {"x-key": "id", "x-key-scope": "card"}}
    document = {"a": [{"id": 1, "key": SecretStr(PLANTED)}], "b": []}
    for move in (
        lambda engine: engine.update({"a": [], "b": [{"id": 1, "key": MASK}]}),
        lambda engine: engine.rebase({"a": [], "b": [{"id": 1, "key": PLANTED}]}),
    ):
        engine = Engine(document, schema=schema)
        move(engine)
        assert (engine.draft["b"][0]["key"], engine.redact()["b"][0]["key"]) == (PLANTED, MASK)


def test_a_mask_under_a_new_name_is_refused_where_no_schema_marks_the_secret():
    engine = Engine({"a": SecretStr(PLANTED)})
    with pytest.raises(InvalidValueError, match="whose"):
        engine.update({"b": MASK}, merge=False)


def test_a_secret_that_a_rebase_or_a_migration_renames_stays_one():
    for rename in (
        lambda e: e.rebase({"b": PLANTED}),
        lambda e: e.migrate(lambda d: {"b": d["a"]}),
    ):
        engine = Engine({"a": SecretStr(PLANTED)})
        rename(engine)
        assert engine.redact() == {"b": MASK}


def test_a_secret_field_is_one_under_any_name_and_though_it_is_excluded():
    class Keys(BaseModel):
        api_key: SecretStr = Field(alias="apiKey")
        spare: SecretStr | None = Field(None, exclude=True)

    engine = Engine({"api_key": PLANTED, "spare": PLANTED}, schema=Keys)
    assert engine.redact() == {"api_key": MASK, "spare": MASK}
    engine = Engine(Keys(apiKey="k"))
    engine.update(Keys(apiKey="k", spare="given"))
    with pytest.raises(DraftworkError, match="exclude=True"):
        engine.to_model()


def test_a_secret_that_a_serializer_wraps_is_kept_and_one_as_a_name_is_refused():
    class Odd(BaseModel):
        wrapped: Annotated[Any, PlainSerializer(lambda held: {"in": held[0]})] = [None]
        named: dict[SecretStr, int] = {}

    engine = Engine(Odd(wrapped=[SecretStr(PLANTED)]))
    assert (engine.draft["wrapped"], engine.redact()["wrapped"]) == ({"in": PLANTED}, {"in": MASK})
    with pytest.raises(InvalidValueError, match="name of a member"):
        Engine(Odd(named={"a": 1}))

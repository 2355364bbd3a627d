"""The shape of a change and of a clock, checked before anything runs.

A clock counts the changes of each actor. A change by "ann" with the clock `{"ann": 2, "bob": 1}` is
her second, and she had seen Bob's first. Changes are *concurrent* if neither had seen the other.
"""

from collections.abc import Mapping
from typing import Final, TypeAlias

from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json, is_index
from draftwork._values.intake import freeze_record
from draftwork._values.places import preview

ROOT: Final = "00000000-0000-0000-0000-000000000000"
HEAD: Final = "_head"
MAX_NUMBER: Final = 2**53

Clock: TypeAlias = Mapping[str, int]
# An actor, and the number of one of its changes.
ChangeId: TypeAlias = tuple[str, int]
# Orders ops, or the elements of a list, alike on every replica.
Rank: TypeAlias = tuple[int, str, int]


def id_of(change: Json) -> ChangeId:
    return change["actor"], change["clock"][change["actor"]]


def describe(change_id: ChangeId) -> str:
    return f"change {change_id[1]} of {preview(change_id[0])}"


def read_clock(clock: object) -> Clock:
    if isinstance(clock, Mapping) and all(
        isinstance(actor, str) and _is_count(number) for actor, number in clock.items()
    ):
        return clock
    raise InvalidValueError(f"a clock maps actors to counts of changes, not {preview(clock)}")


def read_change(data: object) -> Json:
    change = freeze_record(data, "the change", 0)
    if not isinstance(change, dict) or not isinstance(change.get("ops"), list):
        raise InvalidValueError(f"a change has an actor, a clock and ops, not {preview(data)}")
    actor, clock = change.get("actor"), read_clock(change.get("clock"))
    if not isinstance(actor, str) or not clock.get(actor):
        raise InvalidValueError(f"a change's clock must count its own actor, {preview(actor)}")
    if not isinstance(change.get("message"), str | None):
        raise InvalidValueError(f"a change's message is a string, not {preview(change['message'])}")
    for number, op in enumerate(change["ops"]):
        if not _is_op(op):
            raise InvalidValueError(
                f"op {number} of {describe(id_of(change))} is no well-formed makeMap, makeList, "
                f"ins, set, link or del: {preview(op)}"
            )
    return change


def _is_op(op: Json) -> bool:
    if not isinstance(op, dict) or type(op.get("obj")) is not str:
        return False
    if any(type(op.get(member, "")) is not str for member in ("from", "replaces")):
        return False
    deletes = op.get("deletes", [])
    if not isinstance(deletes, list) or not all(type(one) is str for one in deletes):
        return False
    action = op.get("action")
    if type(op.get("key")) is not str:
        return action in ("makeMap", "makeList")
    if action == "set":
        return "value" in op and not isinstance(op["value"], dict | list)
    if action == "ins":
        return _is_count(op.get("elem")) and op["elem"] > 0
    return action == "del" or (action == "link" and type(op.get("value")) is str)


def _is_count(number: Json) -> bool:
    return is_index(number) and number < MAX_NUMBER

"""Tell apart the documents of a file of Kubernetes objects, by kind, namespace and name."""

from collections.abc import Iterable
from typing import Any

from draftwork._schema.rule import KeySpec
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import value_at

_NAMED_BY = ("kind", "$.metadata.namespace", "$.metadata.name")
_REQUIRED = (("apiVersion",), ("kind",), ("metadata", "name"))


class _GroupKey(KeySpec):
    """Its first part is an `apiVersion`, of which only the group counts."""

    def identity(self, element: Json) -> Json:
        identity = super().identity(element)
        if identity is MISSING:
            return identity
        return [str(identity[0]).rpartition("/")[0], *identity[1:]]


def kubernetes_key(streams: Iterable[list[Json]]) -> KeySpec | None:
    """The key of the documents, if all are Kubernetes objects and no file has one twice.

    The API group is a part of it only where it tells two objects apart, to keep the labels short.
    """
    listed = list(streams)
    documents: list[Any] = [document for stream in listed for document in stream]
    if not all(isinstance(value_at(one, part), str) for one in documents for part in _REQUIRED):
        return None
    short, full = KeySpec.parse(_NAMED_BY), _GroupKey.parse(("apiVersion", *_NAMED_BY))
    if any(len(set(map(full.token, stream))) < len(stream) for stream in listed):
        return None
    is_enough = len(set(map(short.token, documents))) == len(set(map(full.token, documents)))
    return short if is_enough else full

"""The title that the page takes from a schema for a field, an element or an option."""

import re
from collections import Counter
from functools import lru_cache

from draftwork._schema.nodes import Subschema
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import Json

_ACRONYM = re.compile("api|cpu|css|dns|html|https?|iban|id|ip|json|pdf|sku|sql|u?uid|ur[il]|vat")
_IDENTIFIER = re.compile(r"[^\W\d_]\w*(?:-[^\W\d_]\w*)*")
_BOUNDARY = re.compile(r"[_-]+|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=4096)
def in_words(name: str) -> str:
    """`unit_price` and `unitPrice` are "Unit price". What is no such name stays as it is."""
    if not _IDENTIFIER.fullmatch(name) or name.isupper():
        return name
    words = [
        word.upper() if _ACRONYM.fullmatch(word.lower()) or word.isupper() else word.lower()
        for word in filter(None, _BOUNDARY.split(name))
    ]
    phrase = " ".join(words)
    return phrase[0].upper() + phrase[1:]


def field_title(parent: Shape, name: str) -> str:
    """The title of a member. The names in a map are data, and stay as they are."""
    if name in parent.declared_names:
        return _stated_titles(parent).get(name) or in_words(name)
    is_map = any(
        node.patterns or _holds_values(node.additional) or (node.additional and not node.properties)
        for node in parent.all_nodes
    )
    return name if is_map else in_words(name)


def element_title(array: Shape, index: int) -> str | None:
    """The title of a place in a tuple."""
    listed = (node.prefix[index] for node in array.all_nodes if index < len(node.prefix))
    return next((node.title for node in listed if node.title), None)


def option_title(shape: Shape, value: Json) -> str | None:
    """The title of the branch of a union that allows just this value."""
    for node in shape.all_nodes:
        for branch in (branch for union in node.unions for branch in union):
            if branch.title and len(branch.options) == 1 and equal(branch.options[0], value):
                return None if _is_type_name(branch) else branch.title
    return None


def _holds_values(node: Subschema | None) -> bool:
    """Whether `additionalProperties` describes something, and is no bare true or false."""
    return node is not None and bool(node.types or node.properties or node.all_of or node.unions)


@lru_cache(maxsize=1024)
def _stated_titles(parent: Shape) -> dict[str, str]:
    own: dict[str, str] = {}
    referred: dict[str, str] = {}
    for node in parent.all_nodes:
        for name, member in node.properties.items():
            if member.title and not _is_garbled(member.title, name):
                own.setdefault(name, member.title)
            for target in member.all_of:
                if target.title and not _is_type_name(target):
                    referred.setdefault(name, target.title)
    # Two fields of one type would get one name.
    uses = Counter(referred.values())
    return {name: title for name, title in referred.items() if uses[title] == 1} | own


def _is_type_name(node: Subschema) -> bool:
    """Generators title a definition by its class, which says nothing about a field."""
    return node.where.endswith(f"/{node.title}")


def _is_garbled(title: str, name: str) -> bool:
    """pydantic titles `unitPrice` as "Unitprice", and `sku` as "Sku"."""
    if title != name.title().replace("_", " ").strip():
        return False
    words = in_words(name)
    return title.lower() != words.lower() or words != words.capitalize()

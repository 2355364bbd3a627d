"""Write YAML by editing the original, so that its comments, quotes and anchors stay."""

import io
import re
import warnings
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString, LiteralScalarString

from draftwork._diff.rebuild import every_edit
from draftwork._files.yaml_reading import parse
from draftwork._rules.shape import NO_SHAPE
from draftwork._values.edits import Edit
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json

# Text that some reader, of YAML 1.1 or 1.2, might take for something else.
_NEEDS_QUOTES = re.compile(
    r"(?i)(?:y|n|yes|no|on|off|true|false|null|~|<<|=|[-+.0-9].*|)", re.DOTALL
)
_LIST_UNDER_KEY = re.compile(r"^( *)[^\s#-][^\n]*:\n\1( *)- ", re.MULTILINE)
_MAPPING_UNDER_KEY = re.compile(r"^( *)[^\s#-][^\n]*:\n\1( +)[^\s#-]", re.MULTILINE)
_TIMESTAMP = "tag:yaml.org,2002:timestamp"
_COMMENT = re.compile(r"(?:^|\s)#")


def write(value: Json, original: Json, text: str) -> tuple[str, bool]:
    """`value`, laid out like `text`, and whether that lost comments."""
    edits = every_edit(original, value, NO_SHAPE)
    if not edits:
        return text, False
    for keeps_layout in (True, False):
        try:
            with warnings.catch_warnings(action="ignore"):
                yaml, stream = _writer(text), io.StringIO()
                yaml.dump(
                    _edited(yaml.load(text), edits) if keeps_layout else _styled(value), stream
                )
            # An edit under an anchor, for one, would change its aliases too.
            if equal(parse(stream.getvalue()), value):
                return stream.getvalue(), not keeps_layout and bool(_COMMENT.search(text))
        except Exception:  # The round-trip loader fails in many ways on files that we can read.
            continue
    raise InvalidValueError("the result cannot be written as YAML that reads back the same")


def _writer(text: str) -> YAML:
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 1 << 20
    yaml.explicit_start = bool(re.search("^---", text, re.MULTILINE))
    nested, listed = _MAPPING_UNDER_KEY.search(text), _LIST_UNDER_KEY.search(text)
    offset = len(listed[2]) if listed else 0
    yaml.indent(mapping=len(nested[2]) if nested else 2, sequence=offset + 2, offset=offset)
    # A date is text to us, and has to go out as it came in.
    yaml.Constructor = type("Constructor", (yaml.Constructor,), {})
    yaml.Representer = type("Representer", (yaml.Representer,), {})
    yaml.Constructor.add_constructor(_TIMESTAMP, lambda _, node: _Date(node.value))
    yaml.Representer.add_representer(
        _Date, lambda out, date: out.represent_scalar(_TIMESTAMP, date)
    )
    return yaml


class _Date(str):
    pass


def _edited(tree: Any, edits: list[Edit]) -> Any:
    for edit in edits:
        if not edit.path:
            return _styled(edit.new)
        parent = tree
        for segment in edit.path[:-1]:
            parent = parent[_key(parent, segment)]
        last = _key(parent, edit.path[-1])
        if edit.kind == "remove":
            del parent[last]
        elif edit.kind == "add" and isinstance(last, int):
            parent.insert(last, _styled(edit.new))
        else:
            parent[_styled(last) if edit.kind == "add" else last] = _styled(edit.new)
    return tree


def _key(parent: Any, segment: str | int) -> Any:
    """A mapping's key as the round-trip loader has it, which may be a number."""
    if isinstance(segment, int) or segment in parent:
        return segment
    return next((key for key in parent if str(key) == segment), segment)


def _styled(value: Json) -> Any:
    if isinstance(value, dict):
        return {_styled(name): _styled(member) for name, member in value.items()}
    if isinstance(value, list):
        return [_styled(element) for element in value]
    if not isinstance(value, str):
        return value
    is_printable = value.replace("\n", "").isprintable()
    if is_printable and "\n" in value.strip() and value[0].strip() and not value.endswith("\n\n"):
        return LiteralScalarString(value)
    is_plain = value.isprintable() and not _NEEDS_QUOTES.fullmatch(value)
    return value if is_plain else DoubleQuotedScalarString(value)

"""Check the syntax of a YAML text and find its repeated keys, whatever its values are."""

from dataclasses import dataclass, field

from ruamel.yaml import events

from draftwork._files.errors import too_deep, unreadable
from draftwork._files.yaml.events import yaml_events
from draftwork._values.frozen import MAX_DEPTH


@dataclass
class _Collection:
    is_mapping: bool
    nodes: int = 0
    names: set[str] = field(default_factory=set)


def repeated_names(text: str) -> list[str]:
    """See `FileFormat.repeated_names`. An alias without an anchor is a fault of syntax."""
    repeated: list[str] = []
    anchors: set[str] = set()
    around = [_Collection(is_mapping=False)]
    with yaml_events(text) as stream:
        for event in stream:
            if isinstance(event, events.CollectionEndEvent):
                around.pop()
            if not isinstance(event, events.NodeEvent):
                continue
            line, parent = event.start_mark.line + 1, around[-1]
            if isinstance(event, events.AliasEvent) and event.anchor not in anchors:
                raise unreadable(line, f"*{event.anchor} names no earlier value")
            anchors.add(event.anchor)
            is_key = parent.is_mapping and parent.nodes % 2 == 0
            parent.nodes += 1
            if is_key and isinstance(event, events.ScalarEvent):
                if event.value in parent.names:
                    repeated.append(event.value)
                parent.names.add(event.value)
            if isinstance(event, events.CollectionStartEvent):
                if len(around) > MAX_DEPTH:
                    raise too_deep(line)
                around.append(_Collection(isinstance(event, events.MappingStartEvent)))
    return repeated

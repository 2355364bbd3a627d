"""`update`: take a posted form, and make the smallest edits."""

from draftwork._diff.rebuild import smallest_edits
from draftwork._editing.editor import Editor
from draftwork._matching.matcher import match
from draftwork._paths.path import ParsedPath
from draftwork._rules.shape import Shape
from draftwork._values.frozen import FrozenDict, FrozenList, Json, both
from draftwork._values.intake import freeze
from draftwork._values.places import Place


def update(
    editor: Editor,
    shape: Shape,
    path: ParsedPath,
    value: object,
    *,
    merge: bool,
    whole_objects: bool,
) -> int:
    """Returns the number of edits. A plain path that names nothing yet is added."""
    places, workspace = editor.places(path), editor.workspace
    incoming = freeze(value, max(places, key=len, default=editor.top), set_fields_only=merge)
    if not places and path.segments is not None:
        return editor.add(path, incoming)
    for place in sorted(places, key=len, reverse=True):
        current, here = workspace.read(place), shape.at(workspace.root, place)
        target = _merged(current, incoming, here, place, whole_objects) if merge else incoming
        workspace.extend(smallest_edits(current, target, here, place))
    return len(workspace.edits)


def _merged(current: Json, incoming: Json, shape: Shape, at: Place, shallow: bool) -> Json:
    """`incoming`, with the members that it leaves out taken from `current`."""
    if both(dict, current, incoming):
        members = {**current, **incoming}
        if shallow:
            return FrozenDict(members)
        shape = shape.narrow(members)
        for name, member in incoming.items():
            members[name] = _merged(
                current.get(name), member, shape.child(name), (*at, name), False
            )
        return FrozenDict(members)
    if shallow or not both(list, current, incoming):
        return incoming
    shape = shape.narrow(current, incoming)
    if shape.array_rule.key is None:
        return incoming
    alignment, elements = match(current, incoming, shape, at), list(incoming)
    for target in alignment.edited:
        counterpart, place = current[alignment.origins[target]], (*at, target)
        elements[target] = _merged(counterpart, incoming[target], shape.child(target), place, False)
    return FrozenList(elements)

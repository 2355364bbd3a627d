"""The schema that a command works by: the user's file and keys, and then what can be inferred."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from draftwork._diff.report import arrays_named
from draftwork._engine.validation import repeated_identities
from draftwork._files.documents import DataFile, read_data
from draftwork._files.kubernetes import kubernetes_key
from draftwork._schema.inference import Guess, guess_rules, schema_of
from draftwork._schema.likeness import read_tolerance, read_words
from draftwork._schema.rule import KeySpec
from draftwork._schema.schema import Schema, shape_of, with_further_rules, with_key, with_likeness
from draftwork._values.equality import equal
from draftwork._values.errors import IdentityError, InvalidValueError, about
from draftwork._values.frozen import FrozenList, Json
from draftwork._values.places import Place
from draftwork.cli._messages import say


def values_of(files: Sequence[DataFile]) -> list[Json]:
    """If one file has several documents, each is a list of them. An empty one is left out."""
    if any(file.has_several for file in files):
        return [FrozenList(file.documents) for file in files]
    return [file.value for file in files if file.documents]


def stated_schema(options: Namespace, files: Sequence[DataFile]) -> Schema | None:
    """The rules of the options, and one for the documents of a file with several."""
    schema, values = None, values_of(files)
    if options.schema:
        source = read_data(options.schema)
        with about(source.name):
            schema = Schema(source.value)
    if options.alike or options.tolerance:
        words = [word.strip() for listed in options.alike for word in listed.split(",")]
        tolerance = read_tolerance(options.tolerance, "--tolerance")
        schema = with_likeness(schema, read_words(words, "--alike"), tolerance)
    if options.ordered and not options.key:
        raise InvalidValueError("--ordered is for the arrays of --key; in a schema, use x-ordered")
    for option in options.key:
        path, _, key = option.rpartition("=")
        with about(f"--key {option}"):
            if not path:
                raise InvalidValueError("write PATH=KEY, such as 'users=id' or '$=id'")
            places = arrays_named(path, values)
            spec = KeySpec.parse(key.split(",") if "," in key else key)
            schema = with_key(schema, spec, places, ordered=options.ordered)
        if not places:
            say(f"warning: --key {option} names no array in these files")
    rule = shape_of(schema).array_rule if any(file.has_several for file in files) else None
    if rule and not (rule.key or rule.sequence):
        if document_key := kubernetes_key(values):
            return with_key(schema, document_key, [()], ordered=not rule.bag)
        return schema if rule.bag else with_further_rules(schema, {"x-sequence": True})
    return schema


def with_inferred_rules(
    schema: Schema | None, values: list[Json], *, skips_equal: bool = False
) -> tuple[Schema | None, bool]:
    """A schema with a rule for each array that had none, and whether a guessed key matters."""
    guesses = guess_rules(values, shape_of(schema), skips_equal=skips_equal)
    keyed = [guess for guess in guesses if guess.key and _differs(guess, len(values))]
    if keyed:
        taken = ", ".join(f"{_as_pattern(guess.place)} by {guess.key}" for guess in keyed)
        say(f"matched {taken}; to choose, use --key or --no-infer")
    return with_further_rules(schema, schema_of(guesses)) if guesses else schema, bool(keyed)


def _differs(guess: Guess, versions: int) -> bool:
    """Whether the versions have different arrays at a place. They are listed one after another."""
    count, rest = divmod(len(guess.arrays), versions)
    return bool(rest) or not equal(guess.arrays[count:], guess.arrays[:-count])


def _as_pattern(place: Place) -> str:
    return "".join(map(_as_step, place)).removeprefix(".") or "$"


def _as_step(segment: str | int) -> str:
    if isinstance(segment, int):
        return "[*]"
    return f".{segment}" if segment.isidentifier() else f"[{segment!r}]"


@contextmanager
def naming_the_file(files: Sequence[DataFile], schema: Schema | None) -> Iterator[None]:
    """Say which file an array with broken identities is in."""
    try:
        yield
    except IdentityError as error:
        held, shape = [file for file in files if file.documents], shape_of(schema)
        listed = zip(held, values_of(held), strict=True)
        broken = [file for file, value in listed if any(repeated_identities(value, shape, ()))]
        error.args = (f"{', '.join(file.name for file in broken or files)}: {error}",)
        raise

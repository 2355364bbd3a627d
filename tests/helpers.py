import json
import os
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from hypothesis import settings

PROJECT = Path(__file__).parent.parent
SHARED = PROJECT.parent / "shared"
FIXTURES = PROJECT / "tests/fixtures"
FULL = 120  # The examples that a law gets in the full profile.


def examples(in_full, at_most_in_quick=FULL):
    """Settings for a law that gets this many examples in the full profile."""
    count = max(in_full * settings().max_examples // FULL, 1)
    is_quick = settings().max_examples < FULL
    return settings(max_examples=min(count, at_most_in_quick) if is_quick else count)


def sampled(cases):
    """All of an exhaustive list, or in the quick profile, an even spread of it."""
    return list(cases)[:: max(FULL // settings().max_examples - 1, 1)]


def fixture(name):
    return json.loads((FIXTURES / name).read_bytes())


def fixture_lines(name):
    return [json.loads(line) for line in (FIXTURES / name).read_bytes().splitlines()]


def shared(name):
    """A file of the outside test data, which is no part of the project."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is not here")
    return SHARED / name


def shared_cases(name):
    return [json.loads(line) for line in shared(name).read_bytes().splitlines()]


def unavailable(reason):
    """Skip a test whose service is not installed. CI installs them all, so there it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def with_driver(url):
    return url.replace("postgresql:", "postgresql+psycopg:")


def strict(value):
    """A form of `value` whose `==` is JSON's, written without the library's help."""
    if isinstance(value, dict):
        return {name: strict(member) for name, member in value.items()}
    if isinstance(value, list):
        return [strict(element) for element in value]
    return ("boolean", value) if isinstance(value, bool) else value


def assert_same(actual, expected):
    assert strict(actual) == strict(expected)


def through_json(value):
    return json.loads(json.dumps(value))


# The ways in which an op can come back to `restore` or `accept`.
FORMS = {
    "op": lambda op: op,
    "dict": lambda op: through_json(op.to_dict()),
    "addressed": lambda op: through_json(op.to_dict(address=True)),
}


def dicts(ops):
    return [op.to_dict() for op in ops]


def brief(ops):
    return [(op.op, op.identity) for op in ops]


def keyed(key="id", **keywords):
    """The schema of `{"rows": [...]}`. `ordered=True` becomes `x-ordered`."""
    rule = {"x-key": key} if key else {}
    for name, value in keywords.items():
        rule[name if name == "items" else f"x-{name}"] = value
    return {"properties": {"rows": rule}}


def rows(*ids):
    return {"rows": [{"id": identity, "v": 0} for identity in ids]}


def ids(document):
    return [row.get("id") for row in document["rows"]]


def command(*arguments, **options):
    """Run the command line as a user would."""
    return subprocess.run(
        [sys.executable, "-m", "draftwork", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        **options,
    )


class Page(HTMLParser):
    """The tags and the text of some HTML."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def posted_ops(self):
        return [json.loads(found["value"]) for _, found in self.tags if found.get("name") == "op"]

"""With libyaml or without it, a YAML text gives the same data, or the same error."""

import json
import sys

import pytest
import yaml
from hypothesis import given

from draftwork import DraftworkError, files

from helpers import examples, sampled, shared
from strategies import randoms

pytestmark = pytest.mark.skipif(not yaml.__with_libyaml__, reason="PyYAML has no C module")

EVERYDAY = """\
# A comment.
---
défaut: &base {retries: 3, url: http://host:80/a?b, "on": [no, 0x1F, 1.5e3, ~]}
job:
  <<: *base
  role: !Ref name
  id: !!str 12
  note: '**Note:** it''s
    folded'
  make: |
    all:
    \tcc -o "a" a.c
  steps: &steps
  - >-
    one
    two
  - "\\u00e9\\t"
  - ? key
    : [*base]
---
last:
...
"""
# Texts that libyaml reads in its own way, or that only one of the parsers takes.
DISPUTED = [
    *("[?x]", "{?x: 1}", '["a":b]', "[a,\n ?b]", "[:a]", "{a: :b}", "[a:]", "{a:, b}", ": a"),
    *("- &a:b c", "- &a?b c", "- &a 1\n- *a: b", "&a: b", "- &é 1", "- !t &a:b c", "- &a:b\n  - c"),
    *("[!a, b]", "- !a%2541 b", "- !a#b c", "- !!a!b c", "- ! 1", "- !<!> 1", "- &a !a%2541 b"),
    *("a: |#c\n  b", "a: |\n \n  b", "a: >\n \n  \nb: 1", "|\n# a", "--- |\na", "--- >\n#\n"),
    *("a: 1\n...\n...\n", "a\n... ---\nb", "a\n...\nb", "%YAML 1.1\n---\n[a?b]", "%A\n---\na"),
    *("%YAML 1.1\n---\n- a\n...\n%YAML 1.3\n---\nb", "%TAG ! %2541\n---\n!a b"),
    *("a: b\tc", "a:\t- b", "-\ta", "a:\n\t- b", "[\ta]", "a: |\n\tb", "a: |\n  \tb"),
    *("a: 1\x85b: 2", "a: 1\u2028b: 2", "- a\u2029- b", "a:\n\ufeff b", "a: \x01", "a: \0"),
    *('"\\ud83d\\ude00"', '"\\\'"', '"\\U00110000"', "é" * 1024 + ": 1", "k" * 1025 + ": 1"),
    *("a: 1\na: 2\n]", "a: *b", "<<: 1", "a: .inf", "[a]: b", "[" * 200 + "]" * 200),
]
PIECES = [
    *"\t\x85\u2028\u2029\ufeff\x00\x1b\x7f\xa0\ufffeé😀:?-,[]{}#&*!|>'\"%@`\\ \n",
    *(": ", "? ", "- ", ", ", " #", "\n ", "\n  ", " \n", "\n\n", "\n- ", "\na: ", "a", "1", "<<"),
    *("&a ", "*a", "&a:", "&a.b ", "!t ", "!!str ", "!!int ", "! ", "!<t> ", "!e!t ", "%41"),
    *("\n---\n", "--- ", "\n...\n", "%YAML 1.1\n---\n", "%TAG ! t\n---\n", "k" * 1022),
    *("|\n ", ">\n  ", "|+\n", ">-\n", "|2\n", "\\\n", "\\x41", "\\ud83d", "\\/", "\\N", "''"),
]
SCALARS = ["a", "b c", "1", "-.5", "0o7", "", "~", "*a", "a:b", "a?", "-a", "'a'", '"a"', "<<"]


def typed(random, indent="", depth=0, in_flow=False):
    """A node, most often a valid one."""
    props = random.choice([""] * 12 + ["&a ", "&a ", "!t ", "!!str "])
    kind, inner = random.random(), indent + " " * random.randint(1, 3)
    keys = random.sample(["a", "b", "c d", "'e'", '"f"', "1", "&a g"], random.randint(1, 3))
    if depth > 2 or (depth and kind < 0.3):
        return props + random.choice(SCALARS)
    if depth and kind < 0.4:
        quote = random.choice(["", "'", '"'])
        return f"{props}{quote}a \n{random.choice(['', chr(10)])}{inner}b{quote}"
    if in_flow or kind < 0.55:
        opener, closer = random.choice(["[]", "{}"])
        heads = [f"{key}: " if opener == "{" or random.random() < 0.1 else "" for key in keys]
        parts = (head + typed(random, inner, depth + 1, in_flow=True) for head in heads)
        return props + opener + random.choice([", ", ",", f",\n{inner}"]).join(parts) + closer
    if kind < 0.7:
        header = random.choice("|>") + random.choice(["", "", "-", "+", "1", "2-", " # c"])
        lines = random.choices(["a", "b c", " d", "", " ", "# e", "f\t", "\tg", "- h"], k=3)
        return props + header + "".join(f"\n{inner}{line}" for line in lines)
    heads = ["-" if kind < 0.8 else f"{key}:" for key in keys]
    return props + "".join(f"\n{indent}{head} {typed(random, inner, depth + 1)}" for head in heads)


def mutated(random, text):
    for _ in range(random.choice([0, 1, 1, 1, 2, 3])):
        start = random.randint(0, len(text))
        end = start + random.choice([0, 0, 1, 3])
        text = text[:start] + random.choice([*PIECES, "", "", ""]) + text[end:]
    return text


@pytest.fixture
def read(tmp_path, monkeypatch):
    """What a text is read as, while a module cannot be imported. `repr` tells 1 from True."""

    def read(text, without=None):
        file = tmp_path / "a.yaml"
        file.write_bytes(text.encode())
        with monkeypatch.context() as patch:
            if without:
                patch.setitem(sys.modules, without, None)
            try:
                return repr(files.read(file))
            except DraftworkError as error:
                return f"{type(error).__name__}: {error}"

    return read


@pytest.fixture
def check(read):
    def check(text):
        assert read(text) == read(text, without="yaml._yaml"), text

    return check


def test_everyday_yaml_needs_only_one_of_the_parsers(read):
    found = read(EVERYDAY, without="draftwork._files.yaml.events")
    assert found == read(EVERYDAY, without="yaml._yaml") == read(EVERYDAY, without="yaml")
    assert "'on': ['no', 31, 1500.0, None]" in found


def test_texts_on_which_the_parsers_disagree(check):
    for text in DISPUTED:
        check(text)


def test_a_question_mark_in_brackets_after_a_directive_for_yaml_1_1(read):
    assert read("%YAML 1.1\n---\n[?a, 'b?c']") == "[{'a': None}, 'b?c']"
    assert "line 3: not YAML" in read("%YAML 1.1\n---\n[a?b]")


@examples(1200)
@given(random=randoms)
def test_generated_and_damaged_texts(check, random):
    check(mutated(random, random.choice([typed(random), typed(random), EVERYDAY])))


def test_real_files(check):
    for file in sampled(sorted(shared("real").glob("*/*/*.y*ml"))):
        check(file.read_text(encoding="utf-8"))


def test_the_yaml_test_suite(check):
    for text in sampled(json.loads(shared("cases/yaml-test-suite.json").read_bytes())):
        check(text)

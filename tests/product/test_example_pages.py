"""The examples' tutorials quote their files, between tildes and under the file's name."""

import re
from textwrap import indent

import pytest

from helpers import PROJECT


@pytest.mark.parametrize("name", ["example-django.md", "example-fastapi.md"])
def test_each_quote_is_in_its_file(name):
    page = (PROJECT / "docs" / name).read_text("utf-8")
    quotes = re.findall(r"(?ms)^~~~python\n# (\S+)\n(.*?)^~~~$", page)
    assert 0 < len(quotes) == page.count("~~~") / 2
    for file, code in quotes:
        source = (PROJECT / "docs/examples" / file).read_text("utf-8")
        assert any("\n" + indent(code, "    " * depth) in source for depth in range(6)), code

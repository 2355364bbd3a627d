"""An editor's tooltip is where most users read the reference, so its examples must run."""

import doctest
import importlib
import pkgutil
import re

import django_setup  # noqa: F401

import draftwork

MODULES = [one.name for one in pkgutil.walk_packages(draftwork.__path__, "draftwork.")]


def test_the_examples_in_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["draftwork", *(name for name in MODULES if not re.search("__main__|_serving", name))]
    flags = doctest.ELLIPSIS | doctest.IGNORE_EXCEPTION_DETAIL
    results = [doctest.testmod(importlib.import_module(name), optionflags=flags) for name in names]
    assert sum(result.failed for result in results) == 0

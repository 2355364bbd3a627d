"""The rules of docs/architecture.md that the import layers do not check."""

import ast

import grimp
import pytest

from helpers import PROJECT


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("draftwork", cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_package_imports_an_underscore_module_of_another(imports):
    def is_trespass(importer, imported):
        package, _, name = imported.rpartition(".")
        is_inside = f"{importer}.".startswith(f"{package}.")
        return name.startswith("_") and not is_inside

    assert len(imports) > 100
    assert not [(a, b) for a, found in imports.items() for b in found if is_trespass(a, b)]


def test_no_files_import_each_other(imports):
    remaining = {module: set(found) for module, found in imports.items()}
    while leaves := {module for module, found in remaining.items() if not found}:
        remaining = {m: found - leaves for m, found in remaining.items() if m not in leaves}
    assert not remaining


def test_only_the_differ_reads_the_private_attributes_of_an_op():
    sources = [p for p in PROJECT.glob("engine/**/*.py") if p.parent.name != "_diff"]
    assert sources
    for source in sources:
        tree = ast.parse(source.read_text("utf-8"))
        read = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not read & {"_locator", "_report", "_details"}, source

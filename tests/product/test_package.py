import subprocess
import sys

HEAVY = (
    "jsonschema referencing pydantic jsonpath jsonpath_ng jinja2 sqlalchemy rapidfuzz regex "
    "ruamel yaml"
)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)


def test_plain_work_loads_no_validator_jsonpath_engine_renderer_or_database():
    loaded = python(
        "import sys, draftwork\n"
        "engine = draftwork.Engine([{'id': 1, 'v': 0}], schema={'x-key': 'id'})\n"
        "engine.replace('$[0].v', 1)\n"
        "engine.restore(engine.diff())\n"
        "print(*sys.modules)"
    ).stdout.split()
    assert "draftwork" in loaded
    assert not set(loaded) & {*HEAVY.split(), "draftwork.review", "draftwork.store"}


def test_a_missing_extra_is_named():
    done = python("import sys; sys.modules['sqlalchemy'] = None; import draftwork.store")
    assert "draftwork[store]" in done.stderr


def test_a_second_import_in_one_process_works_with_its_own_classes():
    done = python(
        "import sys, draftwork\n"
        "for name in [name for name in sys.modules if name.startswith('draftwork')]:\n"
        "    del sys.modules[name]\n"
        "import draftwork\n"
        "engine = draftwork.Engine({'rows': [{'v': 0}]})\n"
        "engine.replace('rows[0].v', 1)\n"
        "print(engine.draft, len(engine.diff()), draftwork.accelerated)"
    )
    assert done.stdout == "{'rows': [{'v': 1}]} 1 False\n", done.stderr

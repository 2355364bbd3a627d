"""Run every example in the README and the manual, and check that the reference is whole."""

import doctest
import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from draftwork import DraftworkError

from helpers import PROJECT, command

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
MODULES = ["", ".changeset", ".cli", ".replica", ".review", ".schema", ".store", ".text"]
MODULES += [".django", ".files", ".sqlalchemy", ".tools"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, flags):
        # The pages show an error by its public name, and a blank line as a blank line.
        got = re.sub(r"^draftwork\.[\w.]+\.(?=\w+Error)", "draftwork.", got)
        return want.replace("<BLANKLINE>", "").strip() == got.strip()


def run_pycon(code, page, namespace):
    marked = re.sub(r"(?m)^$", "<BLANKLINE>", code.rstrip())
    examples = doctest.DocTestParser().get_doctest(marked, {}, page.name, str(page), 0)
    examples.globs = namespace
    assert doctest.DocTestRunner(Checker()).run(examples, clear_globs=False).failed == 0


def run_console(code):
    """Run the commands in one shell, and carry on in the folder where it ends."""
    lines = code.splitlines()
    script = [line[2:] for line in lines if line.startswith("$ ")]
    settings = {"user.name": "test", "user.email": "test@example.com"}
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "GIT_CONFIG_GLOBAL": os.devnull,
        "GIT_CONFIG_PARAMETERS": " ".join(f"'{name}={v}'" for name, v in settings.items()),
    }
    shell = ["bash", "-e", "-o", "pipefail", "-c", "\n".join([*script, "pwd"])]
    done = subprocess.run(shell, capture_output=True, encoding="utf-8", env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    *printed, folder = done.stdout.splitlines()
    assert printed == [line for line in lines if not line.startswith("$ ")]
    os.chdir(folder)


def check_setup_commands(code):
    """These install or serve, so CI runs them. Here their targets and extras must exist."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["project"]
    for line in code.splitlines():
        match line.partition("#")[0].split():
            case ["make", *targets]:
                subprocess.run(["make", "-n", *targets], cwd=PROJECT, check=True)
            case ["pip", "install", target]:
                assert target.strip("'.[]") in {"", *project["optional-dependencies"]}
            case _:
                pytest.fail(f"nothing checks {line!r}")


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    if "settings.configure" in page.read_text("utf-8"):  # Django is configured once in a process.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        subprocess.run([sys.executable, "-Werror", __file__, page], env=environment, check=True)
    else:
        run_examples(page)


def run_examples(page):
    namespace = {"__name__": "__main__"}
    runners = {
        "python": lambda code: exec(code, namespace),
        "pycon": lambda code: run_pycon(code, page, namespace),
        "console": run_console,
        "json": json.loads,
        "sh": check_setup_commands,
    }
    for language, code in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8")):
        runners[language](code)


@each_page
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_in_the_reference(module):
    spans = re.findall("`([^`]*)`", (PROJECT / "docs/api.md").read_text("utf-8"))
    documented = set(re.findall(r"\w+", " ".join(spans)))
    module = importlib.import_module(f"draftwork{module}")
    public = set(module.__all__)
    for member in map(vars(module).get, module.__all__):
        if inspect.isclass(member) and not issubclass(member, DraftworkError | tuple):
            public |= {name for name in dir(member) if not name.startswith("_")}
    assert public <= documented


@pytest.mark.parametrize("name", ["diff", "apply", "merge", "mcp", "review"])
def test_every_flag_is_in_the_reference(name):
    page = (PROJECT / "docs/command-line.md").read_text("utf-8")
    flags = set(re.findall(r"--[a-z-]+", command(name, "--help").stdout))
    assert flags and flags <= set(re.findall(r"--[a-z-]+", page))


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]))

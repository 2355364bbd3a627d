PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
# Strict mode lets mypy see both source folders as one package. It links each file, so the
# install depends on the folders, whose times change when a file is added.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	--config-settings editable_mode=strict --editable
SOURCE_FOLDERS := $(shell find engine schema -type d -not -name __pycache__)

.PHONY: demo test lint example example-django bench wheel

demo: .venv/installed-core
	$(BIN)/draftwork diff docs/examples/before.json docs/examples/after.json \
		--schema docs/examples/schema.json

# Many tests start a process, and each would compile the library again without cached bytecode.
test: .venv/installed-dev .venv/node_modules/axe-core
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p draftwork
	$(BIN)/lint-imports

example: .venv/installed-examples
	$(BIN)/python -m uvicorn --app-dir docs/examples --host 127.0.0.1 --port $(PORT) app:app

example-django: .venv/installed-examples
	$(BIN)/python docs/examples/django_site/manage.py migrate --verbosity 0
	$(BIN)/python docs/examples/django_site/manage.py runserver --noreload 127.0.0.1:$(PORT)

bench: .venv/installed-bench
	PYTHONPATH=tests $(BIN)/python tests/benchmarks/run.py $(ONLY)

wheel: .venv/installed-dev
	rm -rf dist
	$(BIN)/python -m build

# The browser tests check accessibility with it. Without npm, they are skipped.
.venv/node_modules/axe-core: | $(BIN)/python
	-npm install --silent --no-save --no-audit --ignore-scripts --prefix .venv axe-core@4

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml setup.py engine/_values/_compiled_loops.c $(SOURCE_FOLDERS) | $(BIN)/python
	$(INSTALL) '.$(if $(filter core,$*),,[$*])'
	touch $@

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest -n auto --dist loadgroup
SOURCES := $(shell find crossbook engine protocols config server clients native -type f -not -name '*.pyc')

.PHONY: run install test test-compiled lint

run: install
	$(BIN)/crossbook serve

install: .venv/installed

# The tests and checks read the checkout itself, whatever is installed.
test: .venv/tools
	PYTHONPATH="$(CURDIR)" $(PYTEST)

test-compiled: .venv/tools .venv/installed
	PYTHONSAFEPATH=1 $(PYTEST) --compiled

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH="$(CURDIR)" $(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt setup.py $(SOURCES) | $(BIN)/python
	@echo "Installing. Compiling takes a few minutes, once; CROSSBOOK_COMPILE=0 skips it."
	rm -rf build/lib build/lib.* build/bdist.*
	$(INSTALL) .
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/python
	rm -f .venv/installed
	$(INSTALL) --editable '.[dev]'
	touch $@

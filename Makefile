PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest

# Modules are compiled when first imported, which is far quicker than compiling every package as it is installed.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest lint bench

run: $(VENV)/.installed
	$(BIN)/cegh-dsl run examples/ieee33_ceghs.cegh

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

# The tests, or those in TESTS, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q $(or $(TESTS),-n auto --dist worksteal)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# With DATA, a folder of public data, other people's cases are timed beside their peers too.
bench: $(VENV)/.installed
	$(INSTALL) ".[scip,bench]"
	$(BIN)/python benchmarks/run.py $(ROWS)
	$(if $(DATA),$(BIN)/python benchmarks/versus.py $(DATA) $(PEER_ROWS))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@

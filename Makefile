PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# As pip does for an ordinary install. Each federate's process starts quicker for it.
BYTECODE := $(BIN)/python -m compileall -q fom federation scenarios translators federates fedway

.PHONY: run test test-slow test-long lint benchmarks

run: .venv/.product
	$(BIN)/fedway run town

test: .venv/.development
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup -m "not slow and not long and not docker and not install"

test-slow: .venv/.development
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup -m "slow and not long"

test-long: .venv/.development
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup -m long

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.development
	$(PIP) --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	$(BYTECODE)
	touch $@

.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[dev,cluster,docker,frames,gis,sumo]"
	$(BYTECODE)
	touch $@ .venv/.product

# Each target does its own set-up. It needs Python 3.11 or later and, for speed, a C compiler.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find protocol marketdata matcher gateway -name '*.py')

.PHONY: run install test lint format simulate soak fuzz clean

run: install
	$(BIN)/crossbook up

install: .venv/built

test: install .venv/dev
	$(BIN)/pytest
	CROSSBOOK_INTERPRETED=1 $(BIN)/pytest --ignore tests/e2e

lint: install .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

simulate: install .venv/dev
	$(BIN)/python -m tests.simulation.run --seeds 5000

soak: install .venv/dev
	$(BIN)/python -m tests.soak.kills
	$(BIN)/python -m tests.soak.memory
	$(BIN)/python -m tests.soak.recovery
	$(BIN)/python -m tests.soak.subscribers
	$(BIN)/python -m tests.soak.streams

fuzz: install .venv/dev
	$(BIN)/pip install --quiet atheris
	CROSSBOOK_INTERPRETED=1 $(BIN)/python -m tests.fuzz frames -max_total_time=60
	CROSSBOOK_INTERPRETED=1 $(BIN)/python -m tests.fuzz journal -max_total_time=60

clean:
	rm -rf .venv build *.egg-info protocol/compiled.json
	find protocol marketdata matcher gateway -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml setup.py $(SOURCES) | $(BIN)/python
	@echo "Installing and compiling Crossbook. This takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("$<", "rb"))["project"]["optional-dependencies"]["dev"], sep="\n")' > $@.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement $@.txt
	@touch $@

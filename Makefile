# Each target does its own set-up. It needs Python 3.11 or later and, for speed, a C compiler.
# .venv has Crossbook as pip installs it. .venv-dev runs the checkout itself, and has the tools.
PYTHON ?= python3
DEV := .venv-dev/bin
PACKAGES := protocol marketdata matcher gateway
SOURCES := setup.py $(shell find $(PACKAGES) -name '*.py')
SHIPPED := pyproject.toml $(SOURCES) $(wildcard gateway/console/static/* crossbook/*.toml crossbook/*/*.css) \
	$(shell find crossbook -name '*.py')
PIP_INSTALL := pip install --quiet --disable-pip-version-check
PYTEST := $(DEV)/pytest --numprocesses 3 --dist loadfile

.PHONY: run serve install dev test lint format simulate soak fuzz bench freqtrade packages image clean

# Compiling is slow, so it goes on beside the exchange, which has it from its next start.
run: .venv/installed
	@$(MAKE) --no-print-directory --silent --jobs 2 serve install

serve: .venv/installed
	.venv/bin/crossbook up --demo --replay examples/ticks

install: .venv/built

dev: .venv-dev/built

# The tests start hundreds of processes, which may be forbidden to cache their bytecode.
test: dev
	$(DEV)/python -m compileall -q crossbook $(PACKAGES)
	$(PYTEST)
	CROSSBOOK_INTERPRETED=1 $(PYTEST) $(addprefix tests/,$(PACKAGES) crossbook backtesting simulation)

lint: .venv-dev/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/mypy examples/market_maker.py
	$(DEV)/lint-imports

format: .venv-dev/installed
	$(DEV)/ruff check --fix-only .
	$(DEV)/ruff format .

simulate: dev
	$(DEV)/python -m tests.simulation.run --seeds 5000

soak: dev
	$(PYTEST) -m slow
	$(DEV)/python -m tests.soak.kills 500 socket
	$(DEV)/python -m tests.soak.kills 500 shm
	$(DEV)/python -m tests.soak.fix_kills 100
	$(DEV)/python -m tests.soak.memory
	$(DEV)/python -m tests.soak.recovery
	$(DEV)/python -m tests.soak.subscribers
	$(DEV)/python -m tests.soak.streams
	$(DEV)/python -m tests.soak.signal_delay
	$(DEV)/python -m tests.soak.backtest_memory
	$(DEV)/python -m tests.soak.history
	$(DEV)/python -m tests.soak.failover

fuzz: dev
	$(DEV)/$(PIP_INSTALL) atheris
	CROSSBOOK_INTERPRETED=1 $(DEV)/python -m tests.fuzz frames -max_total_time=60
	CROSSBOOK_INTERPRETED=1 $(DEV)/python -m tests.fuzz decoder -max_total_time=60
	CROSSBOOK_INTERPRETED=1 $(DEV)/python -m tests.fuzz journal -max_total_time=60
	CROSSBOOK_INTERPRETED=1 $(DEV)/python -m tests.fuzz fix -max_total_time=60 -len_control=0

bench: dev
	$(DEV)/crossbook bench

# It pins its libraries, so it has an environment of its own. It gets no network but loopback.
freqtrade: dev .venv-freqtrade/bin/python
	.venv-freqtrade/bin/$(PIP_INSTALL) 'freqtrade>=2026.9'
	unshare --net --map-root-user sh -c 'ip link set lo up && \
		$(DEV)/python -m tests.soak.freqtrade .venv-freqtrade/bin/freqtrade'

packages: .venv-dev/installed
	$(DEV)/python -m tests.packaging.matrix

image: .venv-dev/installed
	$(DEV)/python -m tests.deploy.image

clean:
	rm -rf .venv .venv-dev .venv-freqtrade build *.egg-info protocol/compiled.json
	find $(PACKAGES) -name '*.so' -delete

.venv/bin/python .venv-freqtrade/bin/python $(DEV)/python:
	$(PYTHON) -m venv $(@:/bin/python=)

.venv/installed: $(SHIPPED) | .venv/bin/python
	@echo "Installing Crossbook into .venv."
	CROSSBOOK_INTERPRETED=1 flock .venv/lock .venv/bin/$(PIP_INSTALL) .
	@touch $@

.venv/built: .venv/installed
	@echo "Compiling Crossbook, which takes a minute or two."
	flock .venv/lock nice .venv/bin/$(PIP_INSTALL) .
	@echo "From its next start, this is $$(.venv/bin/crossbook --version)."
	@touch $@

.venv-dev/installed: pyproject.toml | $(DEV)/python
	CROSSBOOK_INTERPRETED=1 $(DEV)/$(PIP_INSTALL) --editable '.[dev]'
	@touch $@

.venv-dev/built: .venv-dev/installed $(SOURCES)
	$(DEV)/$(PIP_INSTALL) --editable .
	@touch $@

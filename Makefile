# make run    set up, and run the examples; ARGS go to `ract run`
# make test   set up, and run the tests; ARGS go to pytest
# make lint   set up, and run the checks

VENV ?= .venv
# `make run PINS=` takes the newest releases instead of the tested ones.
PINS ?= envs/requirements.txt
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; \
	done)

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	$(if $(PINS),--constraint $(PINS))
# It looks for shfmt, which is installed beside it, on the PATH.
SNAKEFMT := PATH="$(abspath $(BIN)):$$PATH" snakefmt
PACKAGE := pyproject.toml setup.py $(PINS) $(wildcard ract_lib/stats/kernel/src/*.[ch])

.PHONY: run test lint sanitize format pins

run: $(VENV)/.installed
	$(BIN)/ract run $(ARGS)

# Three workers fill two cores, since the Slurm test mostly waits.
test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 3 --dist loadfile $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(SNAKEFMT) --check Snakefile workflow
	$(BIN)/snakemake --lint

sanitize: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash tests/kernel/sanitize.sh

format: $(VENV)/.installed-dev
	$(BIN)/ruff format
	$(SNAKEFMT) Snakefile workflow

# To move the pins on: rm -r .venv && make pins PINS=
pins: $(VENV)/.installed-dev
	$(BIN)/python -m pip list --format freeze --exclude-editable --exclude pip >envs/requirements.txt

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "RACT needs Python 3.11 or later: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

# Compiled ahead, since each job imports the package anew and may not be allowed to cache it.
$(VENV)/.installed: $(PACKAGE) | $(BIN)/pip
	@echo "Installing into $(VENV); the first time takes a few minutes."
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q ract_lib
	touch $@

$(VENV)/.installed-dev: $(PACKAGE) | $(BIN)/pip
	@echo "Installing into $(VENV); the first time takes a few minutes."
	$(INSTALL) --editable '.[dev]'
	$(BIN)/python -m compileall -q ract_lib
	touch $@ $(VENV)/.installed

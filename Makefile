PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint requirements.txt
APP := .venv/.installed
DEV := .venv/.installed-dev
DOCS := .venv/.installed-docs

.PHONY: run install test test-faults lint docs validate bench

run: $(APP)
	$(BIN)/hypobeam serve --demo $(ARGS)

install: $(APP)

test: $(DEV)
	$(BIN)/python -m tests.compile
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

test-faults: $(DEV)
	$(BIN)/pytest -m faults $(ARGS)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(DOCS)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning $(ARGS) docs build/docs

validate: $(APP)
	$(BIN)/python -m hypobeam.validation $(ARGS)

bench: $(DEV)
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(APP): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Hypobeam needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

$(DEV): $(APP)
	$(PIP) --editable '.[dev,postgres]'
	touch $@

$(DOCS): $(APP)
	$(PIP) --editable '.[docs]'
	touch $@

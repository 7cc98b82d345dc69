# Every target sets up .venv first, so a fresh clone needs only Python and make.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
SPREAD := -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lowest lint bench paper

demo: .venv/installed
	$(BIN)/netsteer place ieee118 -k 50 --report demo.html
	@echo "The report is demo.html. To get the netsteer command: . $(BIN)/activate"

test: .venv/installed-dev
	$(BIN)/pytest $(SPREAD) -m "not slow"

test-all: .venv/installed-dev
	$(BIN)/pytest $(SPREAD)

# The tests, or only some TESTS, on the lowest versions that pyproject.toml allows.
lowest: $(LOWEST)/installed
	PATH="$(abspath $(LOWEST))/bin:$$PATH" pytest $(SPREAD) --disable-warnings $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(PARTS)

paper: .venv/installed
	$(BIN)/python examples/paper.py $(NETWORK)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(LOWEST)/lowest.txt -e ".[test]"
	touch $@

# Every target sets up .venv first, so a fresh clone needs only Python and make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench paper

demo: .venv/installed
	$(BIN)/netsteer place ieee118 -k 50 --report demo.html
	@echo "The report is demo.html. To get the netsteer command: . $(BIN)/activate"

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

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

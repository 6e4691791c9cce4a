PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks benchmark

demo: .venv/installed
	$(BIN)/crowdopt demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -n 2 --nbmake notebooks

benchmark: .venv/installed-dev
	$(BIN)/crowdopt bench speed --out results/speed --jobs 1
	$(BIN)/crowdopt report results/speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing crowdopt and its solvers into .venv ..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing crowdopt and its development tools into .venv ..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed

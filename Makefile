PYTHON ?= python3
BIN := .venv/bin
SCRIPT := $(BIN)/python -m crowdopt.benchmarks.scripts

# For `make differential`. FAMILY and BACKEND narrow it, and CONFIRM is passed to every solve.
SOLVES = 50000
SEED = 0
PROCESSES = 2

SUITES = location-aware pacing-once poc pacing-poc pstasker oo-ta

.PHONY: claims results ratios reading-speed policy-speed demo test differential lint notebooks benchmark

demo: .venv/installed
	$(BIN)/crowdopt demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

differential: .venv/installed-dev
	cd tests && ../$(BIN)/python -m differential --solves $(SOLVES) --seed $(SEED) \
		--processes $(PROCESSES) $(if $(FAMILY),--family $(FAMILY)) \
		$(if $(BACKEND),--backend $(BACKEND)) $(if $(CONFIRM),--confirm $(CONFIRM))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -n 2 --nbmake notebooks

benchmark: .venv/installed-dev
	$(BIN)/crowdopt bench speed --out results/speed --jobs 1
	$(BIN)/crowdopt report results/speed

# These two pages are generated, and need CROWDOPT_DATA.
claims: .venv/installed
	test -d "$$CROWDOPT_DATA" && mkdir -p results
	$(BIN)/crowdopt claims --markdown > results/claims.md
	mv results/claims.md docs/reference/claims.md

results: .venv/installed
	test -d "$$CROWDOPT_DATA"
	for suite in $(SUITES); do \
		$(BIN)/crowdopt bench $$suite --out results/$$suite && \
		$(BIN)/crowdopt report results/$$suite || exit 1; done
	for part in benchmarks/suites/preface.md $(SUITES:%=results/%/report/summary.md); do \
		cat $$part; echo; done > docs/reference/results.md

# CASES and SEEDS narrow it, as in `make ratios CASES="oca max-cut" SEEDS=3`.
ratios: .venv/installed
	$(SCRIPT).ratios $(CASES) $(if $(SEEDS),--seeds $(SEEDS))

reading-speed: .venv/installed
	$(SCRIPT).reading_speed $(if $(SCALE),--scale $(SCALE))

policy-speed: .venv/installed
	$(SCRIPT).policy_speed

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

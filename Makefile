PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-system test-soak lint benchmark

demo: $(VENV)/.product
	$(BIN)/wind-assets demo

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

# Needs Chromium, PostgreSQL, MariaDB, Redis and rclone on this machine, and npm and gcc to build an old SQLite. .ci/run installs them.
test-system: $(VENV)/.dev
	wind_assets_tests/compatibility/install_old_engines.sh $(VENV)
	$(BIN)/pytest -n 3 --dist worksteal -m "(system or slow) and not soak"

# These take minutes each, which CI has no time for. Run them after changing orchestration/ or alerts/.
test-soak: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m soak

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e ".[test]"
	touch $(VENV)/.product $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $(VENV)/.product $(VENV)/.test $@

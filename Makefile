# Each target sets up what it needs in a virtual environment here. None needs root.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test lint bench arm64 kept

run: .venv/.has-core
	$(BIN)/tsident run configs/thesis.yaml

test: .venv/.has-test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual's copies of results. Each file under docs/results/NAME is renewed from a run of configs/NAME.yaml.
kept: .venv/.has-core
	@set -e; for name in $(or $(ONLY),$(notdir $(wildcard docs/results/*))); do \
	  echo $$name; $(BIN)/tsident run configs/$$name.yaml --out results/$$name --quiet; \
	  for file in $$(cd docs && find results/$$name -type f); do cp $$file docs/$$file; done; \
	done

# The peers get an environment of their own, since statsforecast holds pandas back.
bench: .venv-bench/.has-bench
	.venv-bench/bin/python -m benchmarks $(ONLY)

# Every kernel on an emulated ARM64 CPU, against this machine's results. It needs Debian on x86-64.
arm64: .venv/.has-core .venv-arm64/python
	$(BIN)/python -m tests.arm64.record .venv-arm64/calls.pickle
	.venv-arm64/python -m tests.arm64.repeat .venv-arm64/calls.pickle

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tsident needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/.has-core

.venv-arm64/python: tests/arm64/install.sh pyproject.toml | .venv/.has-core
	tests/arm64/install.sh .venv-arm64 $(BIN)/python

.venv-bench/.has-bench: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	@touch $@

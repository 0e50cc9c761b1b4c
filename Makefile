# Each target sets up what it needs in .venv. Only `make torch` fetches PyTorch.

PYTHON ?= python3
WORK ?= build/demo
TORCH ?= torch
PROFILES ?= profiles

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet
SCRIPTS := .ci/run $(shell find .ci recipes steps utils local tests -name node_modules -prune -o -name '*.sh' -print)
SLURM_PACKAGES := munge slurmctld slurmd slurm-client
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: setup demo pad test test-recipes lint lint-pad docs bench wheel torch test-slurm clean

setup: .venv/has-pyhwr

demo: .venv/has-pyhwr
	recipes/demo/run.sh --work "$(WORK)"

pad: .venv/has-serve
	$(BIN)/pyhwr serve --profiles "$(PROFILES)" $(ARGS)

test: .venv/has-test
	$(BIN)/python -m pytest -m "not recipes" $(ARGS)

# Every recipe, through all its stages, on a tiny synthetic corpus.
test-recipes: .venv/has-test
	$(BIN)/python -m pytest -m recipes $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/shellcheck $(SCRIPTS)

# The pad's JavaScript. It needs Node.
lint-pad:
	cd tests/apps/server/lint && npm install --silent --no-package-lock && npm run --silent lint

# The tables of figures, the list of commands and the API reference. RESULTS names recipes' tables to take figures from.
docs: .venv/has-pyhwr
	$(BIN)/python local/docs/update.py $(RESULTS)

bench: .venv/has-test
	$(BIN)/python -m tests.bench $(ARGS)

wheel: | $(BIN)/python
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .

torch: .venv/has-pyhwr
	$(INSTALL) "$(TORCH)" --editable ".[train,neural]"

# Installs Debian's Slurm if need be, starts it on loopback, runs the tests that need it, and stops it.
test-slurm: .venv/has-test
	dpkg -s $(SLURM_PACKAGES) >/dev/null 2>&1 || { $(SUDO) apt-get update -qq && \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $(SLURM_PACKAGES); }
	tests/recipes/with_slurm.sh $(BIN)/python -m pytest tests/recipes/test_slurm.py $(ARGS)

clean:
	rm -rf build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-pyhwr: pyproject.toml | $(BIN)/python
	@echo "Setting up .venv."
	$(INSTALL) --editable .
	@touch $@

.venv/has-%: .venv/has-pyhwr
	@[ $* != test ] || echo "Adding what the tests need. The first time, kenlm compiles for about two minutes."
	$(INSTALL) --editable ".[$*]"
	@touch $@

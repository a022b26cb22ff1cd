# Needs only Python ≥ 3.11, git and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
OLD := .venv-pandas-plink
# All but the slow whole runs, whose use of pandas the other tests cover.
OLD_TESTS := $(addprefix --ignore tests/workflow/test_,install.py reruns.py bad_input.py freshness.py hosts.py new_method.py demo.py designs.py every_design.py) --ignore tests/test_docs.py --ignore tests/estimators/test_invariance.py

# The tests start hundreds of jobs, and without cached bytecode each would compile teamiv anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-slurm test-pandas-plink lint benchmark schema

demo: install
	$(BIN)/snakemake --cores $(CORES) --quiet reason

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-slurm: $(VENV)/.installed-dev
	$(BIN)/pytest -m slurm tests/workflow/test_slurm.py

# pandas-plink needs older numpy and pandas, so it has an environment of its own.
test-pandas-plink: $(OLD)/.installed
	$(OLD)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(OLD_TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow

benchmark: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(PARTS)

schema: install
	$(BIN)/python -m teamiv.config.schema > workflow/schemas/config.schema.json

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "teamiv needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) ".[test,lint,slurm]"
	touch $@

$(OLD)/.installed: pyproject.toml constraints-pandas-plink.txt
	$(PYTHON) -m venv $(OLD)
	$(OLD)/bin/python -m pip install --quiet --constraint constraints-pandas-plink.txt --editable ".[test,pandas-plink]"
	touch $@

PYTHON ?= python3.11
CORES ?= 2
ARGS ?= results/tables/all.tex --cores $(CORES)
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint bench test-runs test-browser test-slurm resume install

demo: install
	$(BIN)/snakemake results/tables/all.tex --cores $(CORES) --configfile config/demo.yaml
	@echo "The demo's results, all from simulated data:"
	@echo "  results/tables/all.tex   every table and figure, for pdflatex"
	@echo "  results/scores.csv       the scores"
	@echo "  results/figures/         the figures, as PDF and PNG"
	@echo "To read them, open results/tables/all.html"

test: install
	$(BIN)/pytest -q -n $(CORES) --dist loadfile --no-loadscope-reorder

test-runs: install
	$(BIN)/pytest -q -n $(CORES) --dist loadfile tests/runs

test-browser: install
	$(BIN)/pytest -q tests/browser

test-slurm: install
	SWPC_ROOT_TESTS=1 $(BIN)/pytest -q tests/slurm

resume: install
	$(BIN)/snakemake $(ARGS) --unlock
	$(BIN)/snakemake $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/pip install --quiet --no-deps -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed.py

install: .venv/installed

# torch goes first, so that a CPU build that pip has been pointed to is the one kept.
.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $$(grep '^torch==' requirements.txt)
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

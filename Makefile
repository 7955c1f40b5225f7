# Each target installs what it needs into .venv, once. `make` alone lists them.

PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
FIRST_TUTORIAL := $(firstword $(sort $(wildcard nbs/tutorials/[0-9]*.ipynb)))
pins = $(subst >=,==,$(shell sed -n 's/^$(1) = //p' settings.ini))
OLDEST := $(call pins,requirements)
OLDEST_DASK := $(call pins,dask_requirements)
OLDEST_FORMATS := $(call pins,formats_requirements)
# Jupyter refuses to start as root, which is the only user of many containers.
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: help lab data test oldest oldest-pins export outputs format lint docs quarto bench wheel

help:
	@sed -n 's/^\([a-z]*\):.*## /\1 /p' Makefile | while read -r name text; do \
		printf 'make %-8s %s\n' "$$name" "$$text"; done

lab: .venv/lab.stamp ## open JupyterLab on the first tutorial
	$(BIN)/jupyter-lab --ServerApp.root_dir=. $(AS_ROOT) $(ARGS) $(FIRST_TUTORIAL)

data: .venv/dev.stamp ## fetch the files that the tests need, into MODSEL_DATA or your cache folder
	$(BIN)/python tools/fetch_data.py

test: .venv/dev.stamp ## run the tests and every notebook (ARGS="-k wages" picks some)
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

oldest: ## run the tests with the lowest versions that settings.ini allows, in .venv-oldest
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install --editable '.[dev]' $(OLDEST) $(OLDEST_FORMATS) '$(OLDEST_DASK)'
	$(ONE_THREAD) .venv-oldest/bin/pytest -n 2 --dist worksteal $(ARGS)

oldest-pins:
	@echo $(OLDEST)

export: .venv/dev.stamp ## write modsel/, the gallery and README.md from the notebooks
	$(BIN)/python tools/export.py

outputs: .venv/dev.stamp ## run NB=nbs/PATH.ipynb, at full size, and save its outputs
	$(if $(NB),,$(error Name the notebooks, as in: make outputs NB=nbs/index.ipynb))
	$(BIN)/python tools/export.py
	$(ONE_THREAD) $(BIN)/python tools/execute.py $(NB)
	$(BIN)/python tools/export.py

format: .venv/dev.stamp ## sort imports and format notebooks, tests and tools
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

lint: .venv/dev.stamp ## check style and types, and that the export is up to date
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/export.py --check

docs: .venv/docs.stamp ## build the site in _site/ from the saved outputs
	$(BIN)/python tools/website.py

quarto: .venv/docs.stamp ## render the notebooks with your own Quarto, in _proc/quarto/_site/
	$(BIN)/python tools/quarto.py

bench: .venv/dev.stamp .venv/bench.stamp ## run the benchmarks at full size, save and print them
	$(ONE_THREAD) $(BIN)/python tools/execute.py --show $(or $(NB),nbs/studies/*benchmarks.ipynb)

# build makes the wheel from the sdist, so a file missing from either one shows.
wheel: .venv/dev.stamp ## build the sdist and the wheel in dist/
	rm -rf dist
	$(BIN)/python -m build --quiet

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'modsel needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 lab'; exit 1; }
	$(PYTHON) -m venv .venv

# The import builds matplotlib's font cache, whose notice would otherwise land in a notebook.
.venv/%.stamp: settings.ini setup.py | $(BIN)/pip
	@echo 'Installing modsel[$*] into .venv. The first time, this takes a few minutes.'
	$(BIN)/pip install --editable '.[$*]'
	$(BIN)/python -c 'import matplotlib.font_manager'
	touch $@

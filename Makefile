# Needs only Python 3.11 or newer. Choose another one with `make PYTHON=python3.13 ...`.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PAPERS := rezaei_jarie rezaei2024 mohebbi2025 valisiar2024 ayoughi2022
STYLE ?= screen

.PHONY: report $(PAPERS) book outputs figures lab test test-slow test-mutation clean help

report: $(READY) ## Redraw all published results, and build the book: build/index.html
	$(BIN)/scmo run --profile published --style "$(STYLE)" --out build
	$(BIN)/python -m docs.book build

$(PAPERS): $(READY) ## Redraw one paper, with a plain page. Both take STYLE=journal or STYLE=slides
	$(BIN)/scmo run $@ --profile published --style "$(STYLE)" --out build

book: $(READY) ## Build the book again from what is in build/, and run no notebook
	$(BIN)/python -m docs.book build

test: $(READY) ## Run the linters, the type checker and the tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: $(READY) ## Run the slower tests of exactness
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m slow

# For a part only: make test-mutation MUTATE="mcdm search.nsga2"
test-mutation: $(READY) ## Measure how many small faults the tests notice
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[mutation]'
	$(BIN)/python tools/mutation.py $(MUTATE)

figures: $(READY) ## Compute every run again and replace figures/, which takes hours
	$(BIN)/scmo run --profile full --out figures --store

outputs: report ## Store the outputs of the published run in the notebooks
	$(BIN)/python tools/outputs.py build

lab: $(READY) ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks $(LAB_ARGS)

clean: ## Delete build/ with its cache of runs, and what the compilers and linters keep
	rm -rf build .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	find docs scmo_lib tests tools -name __pycache__ -prune -exec rm -rf {} +

help: ## List the targets
	@sed -n 's/^$$(PAPERS)/PAPER/; /^[a-zA-Z]/s/:.* ## /:/p' Makefile | awk -F: '{ printf "%-15s%s\n", $$1, $$2 }'
	@echo "PAPER is one of $(PAPERS)."

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "scmo needs Python 3.11 or newer")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[dev]'
	touch $@

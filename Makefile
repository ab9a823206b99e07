PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs pictures

demo: .venv/installed
	mkdir -p demo
	$(BIN)/citymds report examples/ratings.csv -o demo/report.html --metadata examples/discs.csv --arrows \
		--plot demo/map.png --title "A simulated rating study" --seed 0
	@echo "Now open demo/report.html."

# Many tests start the command, and where Python writes no bytecode each would compile every module.
test: lint
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pictures: .venv/installed-dev
	$(BIN)/python -m docs.images.draw

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/installed $@

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch .venv/installed $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "citymds needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow fuzz lint bench-tools

demo: $(VENV)/.has-segd
	$(BIN)/segd demo $(ARGS)

test: $(VENV)/.has-dev
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow' $(ARGS)

test-slow: $(VENV)/.has-dev
	$(BIN)/pytest -n 2 --dist loadfile -m slow $(ARGS)

fuzz: $(VENV)/.has-fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench-tools: $(VENV)/.has-bench

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-segd: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

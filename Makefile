PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint soak bench clean

demo: $(VENV)/.host
	$(BIN)/pvsoil demo $(ARGS)

# Compiled first, or with PYTHONDONTWRITEBYTECODE each process that a test starts would do it anew.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q firmware host
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

soak: $(VENV)/.dev
	$(BIN)/pytest -m soak --timeout 3600 $(ARGS)

# Each tests/bench/bench_NAME.py prints its figures and fails on a missed target. ONLY=NAME runs one.
bench: $(VENV)/.dev
	@status=0; for file in tests/bench/bench_$(or $(ONLY),*).py; do \
		$(BIN)/python -m tests.bench.$$(basename $$file .py) || status=1; done; exit $$status

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pvsoil needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.host $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile

.PHONY: run test test-slow test-walks test-installs lint bench

run: .venv/.app
	$(BIN)/python -m mixcore

test: .venv/.dev
	$(BIN)/python -m mixcore compile
	$(PYTEST)

test-walks: .venv/.dev
	$(BIN)/python -m mixcore compile
	$(BIN)/python -m tests.browser.walk 2000

test-slow: .venv/.dev
	$(BIN)/python -m mixcore compile
	$(PYTEST) -m slow

test-installs: .venv/.dev
	$(PYTEST) -m installs tests/installs

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m mixcore compile
	$(BIN)/python -m benchmarks

.venv/.app: requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@

.venv/.dev: .venv/.app requirements-dev.txt
	$(BIN)/python -m pip install -q -r requirements-dev.txt
	touch $@

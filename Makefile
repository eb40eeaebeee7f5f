PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint slow

demo: .venv/with-test
	$(BIN)/undercount demo --out demo

test: .venv/with-test
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs Chromium and Java; .ci/run installs them.
slow: .venv/with-dev .venv/with-spark
	$(BIN)/pytest --numprocesses auto --dist loadfile -m "browser or spark or slow"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	$(BIN)/python -m compileall -q linkage estimation undercount
	touch $@

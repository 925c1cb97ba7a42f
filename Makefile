# Each target creates the environment that it needs. Only Python, make and a compiler are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find csrc python -type f -not -name '*.pyc')
CPP := $(shell find csrc -name '*.cpp' -o -name '*.hpp')

.PHONY: demo test lint format bench clean

demo: $(VENV)/revoada.stamp
	$(BIN)/python examples/fold_1agt.py

test: $(VENV)/revoada.stamp $(VENV)/test.stamp
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/revoada.stamp $(VENV)/test.stamp $(VENV)/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run -Werror $(CPP)

format: $(VENV)/lint.stamp
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP)

bench: $(VENV)/revoada.stamp $(VENV)/bench.stamp
	$(BIN)/python bench/speed.py

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/revoada.stamp: $(SOURCES) | $(BIN)/python
	@echo "Building Revoada; this takes a few minutes."
	$(PIP) .
	@touch $@

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/requirements.py $* > $@.txt
	$(PIP) -r $@.txt
	@touch $@

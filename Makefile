# Each target creates the environment that it needs. Only Python, make and a compiler are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find csrc python -type f -not -name '*.pyc')
CPP := $(shell find csrc -name '*.cpp' -o -name '*.hpp')

# Prints one list of requirements from pyproject.toml, so that adding tools rebuilds nothing.
requirements = $(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')"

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

$(VENV)/lint.stamp: pyproject.toml | $(BIN)/python
	@$(call requirements,['dependency-groups']['lint']) > $@.txt
	$(PIP) -r $@.txt
	@touch $@

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	@$(call requirements,['project']['optional-dependencies']['$*']) > $@.txt
	$(PIP) -r $@.txt
	@touch $@

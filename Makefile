PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip compiles every module, on one core. The demo keeps the bytecode of those that it imports; the tests get it all.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
BYTECODE := $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' src $(VENV)/lib || true  # some packages ship templates
PYTEST := pytest -n 2 --dist worksteal --benchmark-disable tests benchmarks
BUILD_INPUTS := pyproject.toml setup.py $(wildcard csrc/*)

.PHONY: demo test test-oldest lint docs accuracy bench asv clean

demo: $(VENV)/.base
	PYTHONDONTWRITEBYTECODE= $(BIN)/upwell demo

test: lint docs
	$(BIN)/$(PYTEST)

# The same tests, with each dependency at its lower bound in pyproject.toml.
test-oldest: $(BUILD_INPUTS)
	$(PYTHON) -m venv --clear $(VENV)-oldest
	$(PYTHON) tools/lower_bounds.py > $(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/python -m pip install --quiet --constraint $(VENV)-oldest/bounds.txt --editable ".[test]"
	$(VENV)-oldest/bin/$(PYTEST)

docs: $(VENV)/.test
	$(BIN)/python tools/make_site.py

# For some topics only: make accuracy TOPICS="..."
accuracy: $(VENV)/.test
	$(BIN)/python -m benchmarks.accuracy $(TOPICS)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# For some topics only: make bench TOPICS="transfer surface"
bench: $(VENV)/.peers
	$(BIN)/python -m benchmarks $(TOPICS)

asv: $(VENV)/.bench
	$(BIN)/asv machine --yes
	$(BIN)/asv run --python=same --quick

clean:
	rm -rf $(VENV) $(VENV)-oldest site build dist src/*.egg-info src/upwell/_native*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q -j 0 src
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	$(BYTECODE)
	touch $@ $(VENV)/.base

# RADIS asks for vaex, which often fails to build and is not needed here, so its other needs are listed apart.
$(VENV)/.peers: benchmarks/radis-requirements.txt $(VENV)/.bench
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps "radis==0.17.*"
	touch $@

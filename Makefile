PYTHON ?= python3
PYTHON_3_14 ?= python3.14
BIN := .venv/bin
# Compiles the sources and the simulator once, so that the first demo starts as quickly as the later ones.
WARM_UP := $(BIN)/python -m compileall -q bus components twin && \
	$(BIN)/python -c 'import twin; twin.simulate("helsinki-house", days=1)'
# Tests and benchmarks start hundreds of processes, each of which would otherwise compile our sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench bench-all docs guides home-assistant

demo: .venv/installed
	$(BIN)/geotwin demo $(ARGS)

# Four workers even on two cores, since live tests wait much. Each file stays with one, which builds its fixtures once.
test: .venv/installed-test
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-test .venv/installed-bench
	$(BIN)/python -m tests.benchmarks $(or $(ARGS),speed)

bench-all: .venv/installed-test .venv/installed-bench
	$(BIN)/python -m tests.benchmarks

docs: .venv/installed-test
	$(BIN)/python -m tests.manual

guides: .venv/installed-test
	$(BIN)/python -m tests.manual.guides $(ARGS)

home-assistant: .venv/installed-test .venv/home-assistant/installed
	$(BIN)/python -m tests.home_assistant .venv/home-assistant/bin/python

.venv/home-assistant/installed: | $(BIN)/pip
	$(PYTHON_3_14) -m venv .venv/home-assistant
	.venv/home-assistant/bin/pip install --quiet --disable-pip-version-check homeassistant paho-mqtt==2.1.0 aiohasupervisor
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(WARM_UP)
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	$(WARM_UP)
	touch $@ .venv/installed

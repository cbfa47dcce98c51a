# `make run` and `make test` need only Python 3.11 or later. They install into ./.venv.
# To use an environment of your own, name its interpreter: make test PYTHON=/path/to/python

BASE_PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV = .venv
PYTHON = $(VENV)/bin/python
PORT = 8000
PYTEST_ARGS =

ifeq ($(PYTHON),$(VENV)/bin/python)
RUNTIME = $(VENV)/.runtime
TOOLS = $(VENV)/.tools
endif

.PHONY: run test test-install lint generate install clean

# Start the service, solve a synthetic sample over HTTP, and keep serving.
run: $(RUNTIME)
	@exec $(PYTHON) -m trackfolio_app.cli.demo --port $(PORT)

test: $(TOOLS)
	$(PYTHON) -m pytest $(PYTEST_ARGS)

# Install from a wheel, from a git URL and on the lowest versions allowed, and use each.
test-install: $(TOOLS)
	$(PYTHON) -m pytest tests/install/check_installs.py $(PYTEST_ARGS)

lint: $(TOOLS)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(patsubst ./,,$(dir $(PYTHON)))lint-imports

# Refresh openapi/openapi.json from the code, and the SDK from that.
generate: $(TOOLS)
	$(PYTHON) -m trackfolio_app.api > openapi/openapi.json.new || { rm openapi/openapi.json.new; exit 1; }
	mv openapi/openapi.json.new openapi/openapi.json
	$(PYTHON) sdk/generate.py

install: $(RUNTIME)

clean:
	rm -rf $(VENV)

$(VENV)/bin/pip:
	@test -n "$(BASE_PYTHON)" || { echo "Trackfolio needs Python 3.11 or later." >&2; exit 1; }
	$(BASE_PYTHON) -m venv $(VENV)

# Python keeps bytecode for the few modules that it imports. Where it may not, each start would
# compile them again and take twice as long, so the install compiles them all.
ifeq ($(PYTHONDONTWRITEBYTECODE),)
INSTALL = $(VENV)/bin/python -m pip install --quiet --no-compile -c constraints.txt
else
INSTALL = $(BASE_PYTHON) -m compileall -q app engine sdk worker && \
	$(VENV)/bin/python -m pip install --quiet -c constraints.txt
endif

$(VENV)/.runtime: pyproject.toml sdk/pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing into $(VENV) ..."
	$(INSTALL) -e . -e ./sdk
	@touch $@

$(VENV)/.tools: pyproject.toml sdk/pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing into $(VENV), with the test tools ..."
	$(INSTALL) -e '.[test]' -e ./sdk
	@touch $@ $(VENV)/.runtime

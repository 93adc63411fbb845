PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: sumo demo test test-slow lint installs oldest bench paper schedulers intervals ns3 versus relay sidelink real-time reference recipes

demo: $(VENV)/.installed-test
	$(BIN)/beamcast compare highway -o runs/demo --force
	@$(BIN)/beamcast report runs/demo

test: $(VENV)/.installed-test
	$(BIN)/pytest

test-slow: $(VENV)/.installed-test
	$(BIN)/pytest -m slow --dist load

sumo: $(VENV)/.installed-sumo

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-test
	$(BIN)/python -m reports.speed

paper: $(VENV)/.installed-test
	$(BIN)/python -m reports.paper

schedulers: $(VENV)/.installed-test
	$(BIN)/python -m reports.schedulers

intervals: $(VENV)/.installed-test
	$(BIN)/python -m reports.intervals

ns3: $(VENV)/.installed-test
	$(BIN)/python -m reports.ns3

versus: $(VENV)/.installed-test sumo
	$(BIN)/python -m reports.versus

relay: $(VENV)/.installed-test
	$(BIN)/python -m reports.relay

sidelink: $(VENV)/.installed-test
	$(BIN)/python -m reports.sidelink

real-time: $(VENV)/.installed-test sumo
	$(BIN)/python -m reports.real_time

WAYS ?= wheel sdist git
installs:
	PYTHON=$(PYTHON) .ci/installs $(WAYS)

oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	sed -n 's/^    \([a-z0-9]*\)>=/\1==/p' setup.cfg > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/pip install --quiet -c $(VENV)-oldest/pins.txt --editable '.[test]'
	$(VENV)-oldest/bin/pytest

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "beamcast needs Python 3.11 or newer. Try: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra of setup.cfg.
$(VENV)/.installed-%: setup.cfg | $(BIN)/pip
	@echo "Installing beamcast and its dependencies into $(VENV) ..."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

reference: $(VENV)/.installed-test
	$(BIN)/python -m reports.reference

recipes: $(VENV)/.installed-test sumo
	$(BIN)/python -m reports.recipes

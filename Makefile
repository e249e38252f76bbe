PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install reproduce findings graphs test lint

install: $(VENV)/.installed

reproduce: $(VENV)/.installed
	$(BIN)/dsn-lite reproduce --out results
	@echo; echo "Now the same training code on SIMULATED data, on four of the six databases. This is not a reproduction."
	$(BIN)/python reproductions/table4_ensemble.py --simulated --only CNN_1,HMC,Dublin,SHHS,Telemetry --out results/simulated

findings: $(VENV)/.installed
	$(BIN)/dsn-lite reproduce --out results
	cp results/findings.md docs/findings.md

graphs: $(VENV)/.installed
	$(BIN)/python tests/support/graphs.py

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	@echo "Installing dsn-lite into $(VENV). TensorFlow is large: allow a few minutes."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-test: setup.cfg | $(BIN)/python
	@echo "Installing dsn-lite and its test tools into $(VENV). TensorFlow is large: allow a few minutes."
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@ $(VENV)/.installed

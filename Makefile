PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BACKENDS_VENV ?= .venv-backends
BACKEND_TESTS := tests/backends tests/layers tests/api/test_every_network.py tests/papers/test_training_parity.py \
	tests/compatibility/format3/test_keras_files.py
PYTEST := pytest -n 2 --dist loadfile --no-loadscope-reorder
# The tests start many processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
# The step that makes the environment, unless a usable one exists.
ENVIRONMENT := $(shell { $(BIN)/python $(IS_RECENT) && $(BIN)/python -c 'import pip'; } 2>/dev/null || echo environment)

.PHONY: install light jax torch test-backends reproduce findings graphs counts pictures notebooks docs test quick lint environment

install: $(VENV)/.installed

light jax torch: $(ENVIRONMENT)
	$(BIN)/python -m pip install --quiet --requirement requirements-$@.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .

reproduce: $(VENV)/.installed
	$(BIN)/dsn-lite reproduce --out results
	@echo; echo "Now the same training code on SIMULATED data, on four of the six databases. This is not a reproduction."
	$(BIN)/python reproductions/table4_ensemble.py --simulated --only CNN_1,HMC,Dublin,SHHS,Telemetry --out results/simulated

findings: $(VENV)/.installed
	$(BIN)/dsn-lite reproduce --out results
	cp results/findings.md docs/findings.md

graphs: $(VENV)/.installed
	$(BIN)/python tests/support/graphs.py

counts: $(VENV)/.installed
	$(BIN)/python tests/support/parameter_counts.py

pictures: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet pydot
	$(BIN)/python tests/support/network_pictures.py

notebooks: $(VENV)/.installed-test
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python tests/support/notebooks.py

# Sphinx repeats a warning only when it reads the page again, so every build starts afresh.
docs: $(VENV)/.installed-docs
	rm -rf site docs/reference jupyter_execute
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . site
	@echo "The manual is in site/index.html."

test: lint
	$(BIN)/$(PYTEST)

quick: lint
	$(BIN)/$(PYTEST) -m quick

# In an environment that has no TensorFlow.
test-backends: test-on-jax test-on-torch

# One thread a process, since two share the cores. JAX would spend longer optimising a step than running it.
test-on-%: $(BACKENDS_VENV)/.installed
	PYTHONPATH="$(CURDIR)" KERAS_BACKEND=$* OMP_NUM_THREADS=1 JAX_DISABLE_MOST_OPTIMIZATIONS=1 \
		$(BACKENDS_VENV)/bin/$(PYTEST) $(BACKEND_TESTS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# An unusable .venv may hold the user's own packages, so it is set aside and not deleted. Any other folder is left alone.
environment:
	@set -e; \
	if $(BIN)/python $(IS_RECENT); then exec $(BIN)/python -m ensurepip; fi; \
	if ! $(PYTHON) $(IS_RECENT); then \
		echo "dsn-lite needs Python 3.11 or later, and $(PYTHON) is $$($(PYTHON) --version 2>&1 || true)." \
			"Name another, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; \
	fi; \
	if [ -e $(BIN)/python ] || [ -L $(BIN)/python ]; then \
		if [ $(VENV) != .venv ]; then echo "$(VENV) has no Python 3.11 or later. Name another VENV." >&2; exit 1; fi; \
		aside=$$(mktemp -d .venv-old-XXXXXX); mv .venv $$aside; \
		echo ".venv had no Python 3.11 or later. It is now in $$aside, which you may delete."; \
	fi; \
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg $(ENVIRONMENT)
	@echo "Installing dsn-lite into $(VENV). TensorFlow is large: allow a few minutes."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# Python compiles what the tests import, which is a small part of what is installed.
$(VENV)/.installed-test: setup.cfg $(ENVIRONMENT)
	@echo "Installing dsn-lite and its test tools into $(VENV). TensorFlow is large: allow a few minutes."
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[test]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: setup.cfg $(ENVIRONMENT)
	@echo "Installing dsn-lite and Sphinx into $(VENV). TensorFlow is large: allow a few minutes."
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[docs]'
	@touch $@ $(VENV)/.installed

# PyTorch is pinned, as the test tools are, so that a new release of it does not fail the tests unannounced.
$(BACKENDS_VENV)/.installed: requirements-light.txt requirements-jax.txt requirements-torch.txt
	$(PYTHON) -m venv $(BACKENDS_VENV)
	$(BACKENDS_VENV)/bin/python -m pip install --quiet --no-compile --requirement requirements-jax.txt \
		--requirement requirements-torch.txt torch==2.13.0 hypothesis pytest pytest-xdist
	@touch $@

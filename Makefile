PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What .ci/install-tools puts there. RabbitMQ comes last, since it brings its own perl and openssl.
export PATH := $(CURDIR)/.tools/kubernetes/bin:$(PATH):$(CURDIR)/.tools/bin:$(CURDIR)/.tools/rabbitmq/bin

.PHONY: run test lint soak bench paper docs crd wheel image

run: $(VENV)/.installed
	$(BIN)/poolwright demo --one-pool

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The fault test of `make test`, for 100,000 epochs.
soak: $(VENV)/.installed-dev
	SOAK_EPOCHS=100000 $(BIN)/pytest -n auto tests/daemon/test_fault_sequences.py

bench: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmarks.speed

# Reruns the paper's experiments, and redraws the pictures of docs/paper.md.
paper: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmarks.paper

# Rewrites the tables of docs/settings.md from the code.
docs: $(VENV)/.installed-dev
	$(BIN)/python -m tests.support.settings_page

# Rewrites the ScaledPool definition from the settings.
crd: $(VENV)/.installed
	$(BIN)/python -m poolwright.operator.crd > deploy/helm/files/crd.yaml

# Builds dist/, and tries the wheel in a new environment.
wheel: $(VENV)/.installed-dev
	rm -rf dist
	$(BIN)/python -m build --quiet
	PYTHON="$(PYTHON)" .ci/check-install "file://$(CURDIR)/$$(ls dist/*.whl)"

# Needs root, buildah and debootstrap.
image:
	deploy/image-check.sh

# pip comes last, so an attempt that failed half way is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Poolwright needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[report]'
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.installed

# Each target creates .venv if it is missing. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
BIN := .venv/bin
# Most of torch and jax is never imported, so compiling all of it ahead only adds to the wait. What is
# imported must then keep its byte code, or every command and every test's subprocess compiles it anew.
PIP := $(BIN)/pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
COMPILE := $(BIN)/python -c "import ato_gym.cli.findings, ato_gym.planning, stable_baselines3"
OLDEST := .venv-oldest
RLLIB := .venv-rllib
FLOORS := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print("\n".join(project["dependencies"]).replace(">=", "=="))
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest test-rllib lint docs serve bench figures pretrained

run: .venv/.train
	$(BIN)/python train.py

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal --quiet

# A smoke test with every dependency at its floor. Those versions need Python 3.11 or 3.12.
test-oldest: $(OLDEST)/floors.txt
	NUMBA_CACHE_DIR="$(CURDIR)/$(OLDEST)/numba" $(OLDEST)/bin/pytest --quiet tests/smoke.py

# RLlib pins its own version of Gymnasium, so the manual's code for it runs apart.
test-rllib: $(RLLIB)/.installed
	RAY_USAGE_STATS_ENABLED=0 $(RLLIB)/bin/pytest --quiet tests/test_docs.py -k rllib

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.docs
	$(BIN)/python -m docs.site.assemble
	$(BIN)/python -m zensical build --clean --strict

serve: docs
	$(BIN)/python -m zensical serve --open

bench: .venv/.train
	$(BIN)/python -m benchmarks.speed

# Computes and stores the suites' figures. Of one suite or member: make figures-exact-v1
figures: .venv/.train
	$(BIN)/python -m ato_gym.benchmark.recomputing

figures-%: .venv/.train
	$(BIN)/python -m ato_gym.benchmark.recomputing $*

# Rebuilds the agents that ship. One of them: make pretrained-w
pretrained: $(addprefix pretrained-,$(notdir $(wildcard agents/pretrained/*)))

# The default recipe makes most of them. On these systems it finds nothing cheaper.
$(addprefix pretrained-,newsvendor assembly w-equal w-short w-symmetric): RECIPE = --algo pathwise

pretrained-general: .venv/.train
	rm -rf runs/pretrained/general
	$(BIN)/python -m ato_gym.benchmark.curriculum runs/pretrained/general
	cp runs/pretrained/general/general.npz agents/pretrained/general

pretrained-%: .venv/.train
	$(BIN)/ato-gym train --system $* $(RECIPE) --out runs/pretrained/$* --overwrite
	rm -rf agents/pretrained/$* && mkdir -p agents/pretrained/$*
	cp runs/pretrained/$*/agent.json runs/pretrained/$*/arrays-*.npz agents/pretrained/$*

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.train: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[train]"
	$(COMPILE)
	touch $@

.venv/.docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[docs]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[train,multi-agent,cluster,pandas,docs,dev]"
	$(COMPILE)
	touch $@ .venv/.train .venv/.docs

$(OLDEST)/floors.txt: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -c '$(FLOORS)' > $@.new
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check -r $@.new pytest hypothesis
	mv $@.new $@

$(RLLIB)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(RLLIB)
	$(RLLIB)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt \
		--editable . torch "ray[rllib]" pytest hypothesis
	touch $@

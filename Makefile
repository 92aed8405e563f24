# Every target makes .venv for itself, and needs only Python 3.11 or newer.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench signatures check-bounds check-install check-lowest check-wheels \
	check-slurm
.NOTPARALLEL:

demo: $(VENV)/installed
	$(BIN)/clonoshare simulate -o demo/cohort --samples 24 --clones 10000
	$(BIN)/clonoshare report demo/cohort/samples.tsv -o demo/report --group group

# Many tests start the program, so compile it once, whatever Python is set to keep.
test: $(VENV)/installed-test
	$(BIN)/python -m compileall -q src
	$(BIN)/clonoshare warm
	$(BIN)/pytest -n 2

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks

# Lists the kernels that each job calls, so that they can be compiled ahead.
signatures: $(VENV)/installed
	$(BIN)/python tests/kernels/record_signatures.py

# The tests that work the kernels hardest, with every index into an array checked.
check-bounds: export NUMBA_BOUNDSCHECK := 1
check-bounds: export NUMBA_CACHE_DIR := $(CURDIR)/$(VENV)/checked-kernels
check-bounds: $(VENV)/installed-test
	$(BIN)/clonoshare warm
	$(BIN)/pytest -n 2 tests/engine tests/sampling tests/statistics tests/analyses tests/cohort \
		tests/readers tests/store/blocks tests/models/test_simulation.py

# Installs into fresh environments as a user would: from a wheel, and from a git URL.
check-install: $(VENV)/installed-test
	CLONOSHARE_FRESH_INSTALL=1 $(BIN)/pytest tests/test_install.py

# The lowest versions that pyproject.toml allows: the main job, and tests that need nothing more.
LOWEST := $(VENV)/lowest
check-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--editable '.[s3,singlecell]'
	$(BIN)/uv pip install --quiet --python $(LOWEST) pytest hypothesis
	$(LOWEST)/bin/python -c 'import anndata, awkward, boto3, h5py'
	$(LOWEST)/bin/clonoshare simulate -o $(LOWEST)/cells --samples 8 --clones 2000 --paired \
		--time-points 2
	$(LOWEST)/bin/clonoshare report $(LOWEST)/cells/samples.tsv -o $(LOWEST)/report --group group \
		--paired --time time
	$(LOWEST)/bin/clonoshare stats $(LOWEST)/report/store overlap --depth 100 --workers 1
	$(LOWEST)/bin/pytest tests/statistics/test_arguments.py tests/plot/test_model_charts.py \
		tests/execution/test_stalls.py tests/readers/formats

check-wheels: $(BIN)/uv
	tests/check-wheels.sh $(BIN)/uv

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
check-slurm: $(VENV)/installed-test
	CLONOSHARE_SLURM=1 $(BIN)/pytest tests/cluster/test_slurm.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("clonoshare needs Python 3.11 or newer. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(BIN)/uv: | $(BIN)/python
	$(INSTALL) uv

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/installed

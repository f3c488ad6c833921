PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PEERS := .venv-peers/.installed
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal
QUALITY := $(addprefix surrogate_quality.,accuracy two_fidelities curves censoring intervals more_rows spread)
BENCHMARKS ?= heat evaluator time_equivalence prediction reliability_speed commands against_release column_burnout column_beside_opensees
ACCURACY := slab_study column_study measurements reliability verification collapse building_coverage proving_ground proving_ground.true_runs proving_ground.batches $(QUALITY)
WINDOWS_TESTS ?= tests/windows tests/datagen/solvers tests/datagen/runs $(addprefix tests/registry/test_,registry.py local_index.py teams.py damaged_store.py read_only.py) tests/test_docs.py::test_the_study_in_the_readme

.PHONY: setup demo test test-slow test-lowest test-windows fuzz lint bench accuracy validate

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/firesurrogate run configs/slab-capacity.yaml

test: $(INSTALLED)
	$(PYTEST) -m "not slow"

test-slow: $(INSTALLED)
	$(PYTEST) -m slow

# The tools keep their present releases; only the product's own requirements are lowered.
test-lowest: $(INSTALLED)
	$(PYTHON) -m venv --clear .venv-lowest
	$(BIN)/python -m benchmarks.lowest_releases > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	$(subst $(BIN),.venv-lowest/bin,$(PYTEST)) -m "not slow"

# A Windows Python under Wine. docs/platforms.md says what it needs.
test-windows:
	PYTHON=$(PYTHON) tests/windows/python.sh -m pytest -p no:cacheprovider $(WINDOWS_TESTS)

fuzz: $(INSTALLED)
	$(BIN)/python -m benchmarks.fuzz

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(PEERS): benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --prefer-binary --requirement $<
	touch $@

bench: $(INSTALLED) $(PEERS)
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

accuracy:
	$(MAKE) bench BENCHMARKS="$(ACCURACY)"

validate: $(INSTALLED)
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.steel_verification

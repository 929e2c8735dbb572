PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: run test install bench

run: .venv/.base
	$(BIN)/olp-gym leaderboard --suite quick --jobs 2 --out results/quick

test: install .venv/oldest
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(ONE_THREAD) $(BIN)/pytest -n 2
	$(ONE_THREAD) PYTHONPATH=.venv/oldest $(BIN)/pytest -n 2 tests/test_olp_gym/envs tests/test_agents/test_wrappers.py

bench: install
	$(ONE_THREAD) PYTHONPATH=tests $(BIN)/python tests/benchmarks/bench.py

install: .venv/.full

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

# torch is pinned here, and not in the package, so that a CPU build at hand is the one taken.
.venv/.full: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet torch==2.13.0 -e ".[train,cluster,tables,dev]"
	touch .venv/.base $@

# The environment tests also run on the oldest Gymnasium that pyproject.toml declares.
.venv/oldest: pyproject.toml | $(BIN)/pip
	rm -rf $@
	$(BIN)/pip install --quiet --no-deps --target $@ gymnasium==1.1.0

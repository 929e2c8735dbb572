PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# torch is pinned here, and not in the package, so that a CPU build at hand is the one taken.
TORCH := torch==2.13.0
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal

.PHONY: run check check-submissions test lint smoke test-plain install bench

run: .venv/.base
	$(BIN)/olp-gym leaderboard --suite quick --jobs 2 --out results/quick

# The tests start Python hundreds of times, so it must keep its bytecode. Then pip need not compile what is never imported.
check test test-plain: export PYTHONDONTWRITEBYTECODE :=
test:
	$(MAKE) --no-print-directory --jobs 2 COMPILE=--no-compile lint smoke .venv/oldest
	$(PYTEST)
	PYTHONPATH=.venv/oldest $(PYTEST) tests/test_olp_gym/envs tests/test_agents/test_wrappers.py \
		-k "not (linprog or torchrl or earns_what_it_earns)"

check: lint
	$(PYTEST) $$(cat tests/quick.txt)

SUBMISSIONS ?= submissions
check-submissions: .venv/.onnx
	@failed=0; for entry in "$(SUBMISSIONS)"/*/; do \
		test -d "$$entry" || continue; echo "$$entry"; \
		test -f "$$entry/entry.toml" || { echo "it has no entry.toml"; failed=1; continue; }; \
		$(BIN)/olp-gym verify "$$entry" --fresh || failed=1; \
	done; exit $$failed

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

smoke: .venv/lowest/.ready
	$(ONE_THREAD) NUMBA_CACHE_DIR="$(CURDIR)/.venv/lowest-cache" .venv/lowest/bin/python tests/oldest/smoke.py

# Every release's results and agents, with none of the accelerators.
test-plain: install
	OLP_GYM_PLAIN_NUMBA=1 $(PYTEST) tests/test_release.py tests/test_agents

bench: install
	$(ONE_THREAD) PYTHONPATH=tests $(BIN)/python tests/benchmarks/bench.py

install: .venv/.full

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/.onnx: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[onnx]"
	touch .venv/.base $@

.venv/.full: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(COMPILE) $(TORCH) -e ".[train,onnx,cluster,convex,data,tables,dev]"
	touch .venv/.base .venv/.onnx $@

# The tests of the environments' interface also run on the oldest Gymnasium that pyproject.toml declares.
.venv/oldest: pyproject.toml tests/oldest/pins.py | .venv/.full
	rm -rf $@.new
	$(BIN)/pip install --quiet --no-deps --target $@.new $$($(BIN)/python tests/oldest/pins.py gymnasium)
	rm -rf $@ && mv $@.new $@

# The smoke test runs in an environment of its own, with the lowest declared version of every dependency and extra.
# torch is the exception: its old releases come only with several GB of CUDA.
.venv/lowest/.pinned: pyproject.toml tests/oldest/pins.py | $(BIN)/pip
	$(BIN)/python -m venv $(@D)
	$(@D)/bin/pip install --quiet packaging
	$(@D)/bin/python tests/oldest/pins.py > $(@D)/pins.txt
	$(@D)/bin/pip install --quiet $(COMPILE) $(TORCH) --requirement $(@D)/pins.txt
	touch $@

# Installing the project writes into the checkout, so the two environments must not do it at once.
.venv/lowest/.ready: .venv/lowest/.pinned | .venv/.full
	$(@D)/bin/pip install --quiet --requirement $(@D)/pins.txt -e .
	touch $@

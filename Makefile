PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
SITE := 'import sysconfig; print(sysconfig.get_path("purelib"))'
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal

.PHONY: run check check-submissions test lint smoke test-plain install bench

run: .venv/.base
	$(BIN)/olp-gym leaderboard --suite quick --jobs 2 --out results/quick

# The tests start Python hundreds of times, so it must keep its bytecode. Then pip need not compile what is never imported.
check test test-plain: export PYTHONDONTWRITEBYTECODE :=
test:
	$(MAKE) --no-print-directory --jobs 2 COMPILE=--no-compile lint smoke
	$(PYTEST)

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
	$(BIN)/pip install --quiet $(COMPILE) -e ".[train,onnx,cluster,convex,data,tables,dev]"
	touch .venv/.base .venv/.onnx $@

# The smoke test runs with the lowest declared version of every dependency and extra. Its environment lies over the
# full one, so that only the packages whose versions differ are installed again.
.venv/lowest/.ready: pyproject.toml tests/oldest/pins.py | .venv/.full
	$(BIN)/python -m venv --clear $(@D)
	echo "import site; site.addsitedir('$$($(BIN)/python -c $(SITE))')" > "$$($(@D)/bin/python -c $(SITE))/full.pth"
	$(BIN)/python tests/oldest/pins.py > $(@D)/pins.txt
	$(@D)/bin/pip install --quiet $(COMPILE) --requirement $(@D)/pins.txt
	touch $@

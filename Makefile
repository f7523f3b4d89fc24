# The first interpreter on PATH that is new enough. Choose another with `make PYTHON=...`.
PYTHON ?= $(shell for python in python3.11 python3 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: reports test quick lint docs benchmarks clean

# The tracked full-size results first, and then a quick run as a check of this machine.
reports: .venv/installed
	$(BIN)/workbench report --scale standard
	$(BIN)/workbench reproduce

# Compiling first spares the many processes that the tests start, where Python writes no bytecode.
test: .venv/installed
	$(BIN)/python -m compileall -q workbench
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile --no-loadscope-reorder

# For work in progress: the numerical core, and one run of each kind.
quick: .venv/installed
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile tests/core tests/problems \
		tests/files/test_tables.py tests/surrogates/dense tests/optimizers/auto/test_starts.py \
		tests/study/test_ask_tell.py tests/study/test_goals.py tests/study/test_gradients.py \
		tests/study/space/test_candidates.py tests/papers/test_claims.py tests/project/test_layout.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m docs.generate --check

docs: .venv/installed
	$(BIN)/python -m docs.generate

benchmarks: .venv/installed
	$(INSTALL) --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

clean:
	rm -rf .cache data/quick reports/quick reports/standard reports/paper reports/index.html

.venv/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed."; exit 1; }
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[airfoil,dask,peers,problems,rivals,test,lint,docs]"
	touch $@

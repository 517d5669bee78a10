PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
BENCHMARKS := store_speed store_memory store_scaling tpcc_speed simulator log_readers log_sampling pool pool_overlap policy_cost auto_speed

.PHONY: run test test-install lint sanitize bench experiments build clean

run: build
	$(BIN)/sealmem tpcc

test: $(VENV)/with-dev build
	$(BIN)/pytest --numprocesses auto --dist worksteal $(ARGS)

test-install:
	PYTHON=$(PYTHON) tests/install.sh

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The checked build goes to a folder of its own, with a copy of what the tests read. Python itself
# is not built with the sanitizers, so their runtime is preloaded and its own leaks are ignored.
sanitize: $(VENV)/with-dev
	SEALMEM_CHECKED=1 $(BIN)/python setup.py --quiet build --build-base build/checked --build-lib build/checked/tree
	cp -R sealmem tests docs examples benchmarks logs README.md pyproject.toml build/checked/tree
	cd build/checked/tree && PYTHONPATH=$$PWD PYTHONMALLOC=malloc \
	  LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	  $(abspath $(BIN))/pytest --numprocesses auto --dist worksteal --timeout 1200 $(ARGS)

bench: $(VENV)/with-bench build
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name $(ARGS) || exit; done

experiments: $(VENV)/with-bench build
	for name in hot_cold auto_policy policy_choice ebres fbarc touch_count; do $(BIN)/python -m benchmarks.$$name $(ARGS) || exit; done

build: $(VENV)/installed
	@$(BIN)/python setup.py --quiet build_ext --inplace

clean:
	rm -rf $(VENV) build *.egg-info
	find sealmem -name '*.so' -delete

$(VENV)/installed: pyproject.toml
	@echo "Making $(VENV) and compiling sealmem; the first time takes about three minutes." >&2
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "setuptools>=77" "Cython>=3.1,<4"
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

$(VENV)/with-%: $(VENV)/installed
	$(INSTALL) --no-build-isolation --editable ".[$*]"
	@touch $@

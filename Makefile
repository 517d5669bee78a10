PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
MINUTES ?= 10
BENCHMARKS := store_speed store_memory store_commits cold_tier cache processes tpcc_speed simulator log_readers log_sampling pool pool_overlap policy_cost auto_speed

define REQUIRE_COMPILER
	@command -v $(firstword $(CC)) >/dev/null || \
	  { echo "sealmem needs a C compiler: install gcc (on Debian, build-essential)." >&2; exit 1; }
	@$(PYTHON) -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' || \
	  { echo "sealmem needs $(PYTHON) with its headers: install python3-dev (on Fedora, python3-devel)." >&2; exit 1; }
endef

.PHONY: run test soak soak-checked test-pythons wheel test-install lint checked sanitize bench experiments build clean

run: build
	$(BIN)/sealmem tpcc

test: $(VENV)/with-dev build
	$(BIN)/pytest --numprocesses auto --dist worksteal $(ARGS)

# make soak MINUTES=60
soak: $(VENV)/with-dev build
	$(BIN)/python -m tests.store.model --minutes $(MINUTES) $(ARGS)

# make test-pythons PYTHONS="python3.12 /opt/3.14/bin/python"
test-pythons:
	@test -n "$(PYTHONS)" || { echo 'Name the interpreters: PYTHONS="python3.12 python3.13"' >&2; exit 2; }
	for python in $(PYTHONS); do \
	  tag=$$($$python -c 'import sysconfig; print(sysconfig.get_config_var("SOABI"))') && \
	  $(MAKE) test PYTHON=$$python VENV=build/venv-$$tag || exit; \
	done

# Its tools have an environment of their own, since making $(VENV) would compile everything twice.
wheel:
	$(REQUIRE_COMPILER)
	rm -rf build/wheel
	$(PYTHON) -m venv build/wheel/tools
	build/wheel/tools/bin/pip install --quiet --disable-pip-version-check auditwheel build patchelf
	build/wheel/tools/bin/python -m build --wheel --outdir build/wheel
	PATH="$(abspath build/wheel/tools/bin):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

test-install:
	PYTHON=$(PYTHON) tests/install.sh

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The checked build goes to a folder of its own, with a copy of what the tests read. Python itself
# is not built with the sanitizers, so their runtime is preloaded and its own leaks are ignored.
checked: $(VENV)/with-dev
	SEALMEM_CHECKED=1 $(BIN)/python setup.py --quiet build --build-base build/checked --build-lib build/checked/tree
	cp -R sealmem tests docs examples benchmarks logs README.md pyproject.toml build/checked/tree

IN_CHECKED_BUILD = cd build/checked/tree && PYTHONPATH=$$PWD PYTHONMALLOC=malloc \
  LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:hard_rss_limit_mb=4096

sanitize: checked
	$(IN_CHECKED_BUILD) $(abspath $(BIN))/pytest --numprocesses auto --dist worksteal --timeout 1200 $(ARGS)

soak-checked: checked
	$(IN_CHECKED_BUILD) $(abspath $(BIN))/python -m tests.store.model --minutes $(MINUTES) --patience 600 $(ARGS)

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
	$(REQUIRE_COMPILER)
	@echo "Making $(VENV) and compiling sealmem; the first time takes two to four minutes." >&2
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "setuptools>=77" "Cython>=3.1,<4"
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

$(VENV)/with-%: $(VENV)/installed
	$(INSTALL) --no-build-isolation --editable ".[$*]"
	@touch $@

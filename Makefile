PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
VENV ?= .venv
BIN := $(VENV)/bin

# The install leaves byte-compiling to the first import, so that import must be able to store it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest test-newest lint notebooks docs benchmark clean
.PRECIOUS: $(VENV)/.has-%

demo: $(VENV)/.has-demo
	$(BIN)/sparsify demo

# BLAS threads that spin beside a second worker would triple the time. The package itself still
# runs on two threads: see tests/conftest.py. The MALLOC settings let glibc reuse freed arrays.
test: $(VENV)/.has-test $(VENV)/.compiled $(VENV)/.collected
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	MALLOC_MMAP_THRESHOLD_=33000000 MALLOC_TRIM_THRESHOLD_=500000000 \
	$(BIN)/pytest --numprocesses 2

# The same tests in an environment of their own, on the oldest releases that pyproject.toml allows.
test-lowest: $(VENV)/.has-test
	$(BIN)/python .ci/lowest.py > $(VENV)/lowest.txt
	PIP_CONSTRAINT="$(abspath $(VENV))/lowest.txt" $(MAKE) test VENV=$(VENV)/lowest

# And on the newest Python that we claim, with the newest release of every library. That environment
# is made anew each time, since an old one would keep old releases.
test-newest:
	@command -v $(NEWEST_PYTHON) > /dev/null || \
	{ echo "$(NEWEST_PYTHON) was not found; install it, or pass NEWEST_PYTHON=its/path"; exit 1; }
	rm -rf $(VENV)/newest
	$(MAKE) test PYTHON=$(NEWEST_PYTHON) VENV=$(VENV)/newest

lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Runs the notebooks and stores their outputs.
notebooks: $(VENV)/.has-test
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

# Builds the site in build/site. Any warning, such as a broken link, is an error.
docs: $(VENV)/.has-docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/site
	@echo "Open build/site/index.html"

# GRAPHS is a folder of NAME.npz adjacency matrices; without it, only generated graphs run.
benchmark: $(VENV)/.has-benchmark
	$(BIN)/python -m benchmarks $(if $(GRAPHS),--graphs $(GRAPHS))

clean:
	rm -rf $(VENV) build docs/api *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

# A current pip resolves the extras in half the time.
$(BIN)/python:
	$(PYTHON) -m venv --upgrade-deps $(VENV) > /dev/null

# With `--jobs 2` these two run side by side. Both spare the test workers doing the same work twice.
$(VENV)/.compiled: $(VENV)/.core
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -W ignore .ci/compile.py
	touch $@

$(VENV)/.collected: $(VENV)/.has-test
	$(BIN)/pytest --collect-only --quiet | tail -1
	touch $@

$(VENV)/.core: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-test: | $(VENV)/.core
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable ".[$*]"
	touch $@

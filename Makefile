PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
OLDEST ?= .venv-oldest
PARALLEL ?= -n 2

# pip would take long to compile every module. Python compiles those that are used, and keeps them.
INSTALL = -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-oldest lint notebooks notebooks-check bench docs

demo: $(VENV)/.installed
	"$(BIN)/iga-wave" solve

test: $(VENV)/.installed-test
	"$(BIN)/python" -m pytest $(PARALLEL)

test-slow: $(VENV)/.installed-dev
	"$(BIN)/python" -m pytest $(PARALLEL) -m slow

# Two versions of Numba would overwrite each other's kernels in one cache.
test-oldest: $(OLDEST)/.installed-oldest
	NUMBA_CACHE_DIR="$(abspath $(OLDEST))/kernels" "$(OLDEST)/bin/python" -m pytest $(PARALLEL)

# mypy and import-linter cannot follow adapters/ into the package, so they read an installed copy.
lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf build
	"$(BIN)/python" -m pip install --quiet --no-deps --target build/site .
	cd build/site && "$(BIN)/mypy" --strict --config-file ../../pyproject.toml -p iga_wave
	cd build/site && "$(BIN)/lint-imports" --no-cache ../../pyproject.toml

notebooks: $(VENV)/.installed-dev
	PATH="$(BIN):$$PATH" jupyter nbconvert --execute --inplace \
		--ExecutePreprocessor.record_timing=False notebooks/*.ipynb

notebooks-check: $(VENV)/.installed-dev
	PATH="$(BIN):$$PATH" IGA_WAVE_QUICK=1 \
		sh -c 'ls notebooks/*.ipynb | xargs -P 2 -n 1 jupyter execute'

docs: $(VENV)/.installed-docs
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --keep-going docs site

bench: $(VENV)/.installed-bench
	"$(BIN)/python" benchmarks/run.py $(CASES)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" $(INSTALL) .
	touch $@

$(OLDEST)/.installed-oldest: pyproject.toml
	$(PYTHON) -m venv "$(OLDEST)"
	"$(OLDEST)/bin/python" $(INSTALL) ".[test]" \
		$$(sed -n '/^dependencies/,/^]/s/^ *"\([A-Za-z0-9_.-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml) \
		$$(grep '^cad = ' pyproject.toml | grep -o '[a-z]*>=[0-9.]*' | tr '>' =)
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" $(INSTALL) ".[$*]"
	touch $@

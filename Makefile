PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test release-check test-slow test-all test-bounds test-clients test-superset test-platforms soak lint bench dist docs site

demo: $(VENV)/.has-shell
	$(BIN)/duckcop demo

# The extension is built first, so that the kernels compile once, on all cores.
test: $(VENV)/.has-dev
	$(BIN)/duckcop build-extension -o build
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --no-loadscope-reorder --binding=split -m "not slow"

# All that is too slow for CI.
release-check: test-slow test-bounds

test-slow: $(VENV)/.has-dev
	$(BIN)/duckcop build-extension -o build
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --binding=split -m slow

test-all: $(VENV)/.has-dev
	$(BIN)/duckcop build-extension -o build
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --binding=both

test-bounds: $(VENV)/.has-dev
	DUCKCOP_BOUNDSCHECK=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile \
		tests/bindings/test_robustness.py::test_awkward_arguments_never_crash_the_process tests/kernels

# These two install older DuckDB releases, dbt and Superset in build/clients. CI runs a sample of the first.
test-clients: $(VENV)/.has-dev
	$(BIN)/python -m pytest -q tests/clients tests/compatibility/test_convert.py

test-superset: $(VENV)/.has-dev
	$(BIN)/python -m tests.clients.superset

# Every example under wine and qemu, and the Linux wheel with no compiler. `make test` runs a sample.
test-platforms: $(VENV)/.has-dev
	$(BIN)/python -m pytest -q tests/platforms

# Ten minutes of queries, refusals and cancellations on eight threads. CI leaves it out.
soak: $(VENV)/.has-dev
	$(BIN)/python -m tests.host.soak

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

bench: $(VENV)/.has-bench
	-$(BIN)/python -m benchmarks.outside
	$(BIN)/python -m benchmarks.run --write docs/performance.md

dist: $(VENV)/.has-dev
	$(BIN)/python -m tooling.make_dist

docs: $(VENV)/.has-shell
	$(BIN)/python -m tooling.write_reference

site: $(VENV)/.has-dev
	$(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Installs duckcop with one of its extras. Without a C compiler, the extension is linked with ziglang.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*$(if $(shell command -v cc),,$(comma)zig)]"
	touch $@

comma := ,

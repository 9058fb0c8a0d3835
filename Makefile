PYTHON ?= python3
PEERS_PYTHON ?= python3.12
FIRST_RELEASE := 8e1f793
BIN := .venv/bin
SOURCE := models checks sql reports pipelines docs
# A strict editable install links each file, so it is redone whenever the list of files changes.
FILES := $(shell find $(SOURCE) -type f ! -name '*.pyc' | sort | cksum | cut -d' ' -f1)
INSTALLED := build/installed-$(FILES)

.PHONY: demo install test test-quick soak lint docs benchmark benchmark-firm clean

demo: install
	$(BIN)/fundline demo

install: $(INSTALLED)

# Two workers fill two cores, so OpenBLAS's own threads would only spin. conftest.py orders the files.
test: install build/old-duckdb/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# The tests of the valuation core, which need no pipeline, without the few that are marked slow.
test-quick: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m 'not slow' tests/models

# Six months under the real daemon. Most of its time is spent waiting for Dagster, so `test` leaves it out.
soak: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m soak -s tests/pipelines/orchestration/test_soak.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/dictionary.py > docs/dictionary.md
	$(BIN)/python docs/schemas.py

benchmark: install build/peers/installed
	LOGURU_LEVEL=INFO $(BIN)/python -m benchmarks.valuation --peers-python build/peers/bin/python
	$(BIN)/python -m benchmarks.uk_valuation
	$(BIN)/python -m benchmarks.loading
	$(BIN)/python -m benchmarks.projection
	$(BIN)/python -m benchmarks.pages

benchmark-firm: install build/release/installed
	$(BIN)/python -m benchmarks.firm --release build/release/bin/fundline
	$(BIN)/python -m benchmarks.funding_study --release build/release/bin/fundline
	$(BIN)/python -m benchmarks.tracking

# The first release, from this repository's history. The benchmarks time it beside the present code.
build/release/installed:
	$(PYTHON) -m venv build/release
	git archive --prefix=source/ $(FIRST_RELEASE) | tar -x -C build/release
	build/release/bin/python -m pip install -q -c constraints.txt build/release/source
	@touch $@

build/peers/installed: benchmarks/peers/requirements.txt
	$(PEERS_PYTHON) -m venv build/peers
	build/peers/bin/python -m pip install -q -r $<
	@touch $@

# The oldest client that must open the warehouse, or the oldest that this Python can have.
build/old-duckdb/installed: .venv/dependencies
	$(BIN)/python -m pip install -q --upgrade --no-warn-conflicts --only-binary :all: --target $(@D) \
		'duckdb==1.0.0; python_version < "3.13"' 'duckdb<2; python_version >= "3.13"'
	@touch $@

clean:
	rm -rf .venv build dist fundline.egg-info

.venv/dependencies: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Fundline needs Python 3.11 to 3.14. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing Fundline and its libraries into .venv; the first time takes a few minutes."
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]' --config-settings editable_mode=strict
	@touch $@

$(INSTALLED): .venv/dependencies
	$(BIN)/python -m pip install -q --no-deps -e . --config-settings editable_mode=strict
	@rm -f build/installed-*
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
# The lock has wheels for Python 3.11 to 3.14. A newer one gets the newest versions in its place.
LOCK = $(shell $(BIN)/python -c 'import sys; sys.version_info < (3, 15) and print("--constraint requirements.lock")')
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(LOCK)
INDEX = $(or $(PIP_INDEX_URL),$(shell $(BIN)/python -m pip config get global.index-url 2>/dev/null))
UV = $(BIN)/uv pip install --quiet --compile-bytecode --system-certs --python $(BIN)/python $(if $(INDEX),--default-index "$(INDEX)") $(LOCK)

.PHONY: book test check lab data refresh lint benchmarks

book: .venv/.with-book
	$(BIN)/underfive build

test: .venv/.with-test
	$(BIN)/pytest -n auto -m "not slow"

check: .venv/.with-test
	$(BIN)/pytest -n auto -m slow

lab: .venv/.with-lab
	$(BIN)/jupyter lab notebooks

data: .venv/.with-book
	$(BIN)/underfive data

refresh: .venv/.with-book
	$(BIN)/underfive refresh

lint: .venv/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/.with-book
	set -e; for script in tests/benchmarks/time_*.py; do $(BIN)/python $$script; done

.venv/.made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name it with: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 15) or print("This Python is newer than 3.14, so untested versions are installed. If that fails, remove .venv and run: make PYTHON=python3.14")'
	$(PYTHON) -m venv .venv
	touch $@

# uv installs several times as fast. Where it cannot reach the index that pip is set up for, pip does it.
# Without bytecode, every start is twice as slow wherever Python may not write its own.
.venv/.with-%: pyproject.toml requirements.lock .venv/.made
	@echo "Installing the packages for: $*"
	@{ $(PIP) uv && $(UV) --editable ".$(if $(filter book,$*),,[$*])"; } || $(PIP) --editable ".$(if $(filter book,$*),,[$*])"
	@$(BIN)/python -m compileall -q src
	@touch $@

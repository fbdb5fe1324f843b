PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PEERS := .venv-peers/.ready

.PHONY: demo test test-services test-lowest lint bench validate constraints

demo: $(READY)
	$(BIN)/iono demo --out demo-store

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not services and not lowest'

# Needs PostgreSQL's server programs, such as Debian's package postgresql.
test-services: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m services

# Installs the lowest release of each dependency that pyproject.toml allows, and runs a real folder and a backfill.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest/bin/python --compile-bytecode --resolution lowest-direct \
		--refresh-package iono-pipeline -r pyproject.toml .
	$(BIN)/pytest -m lowest -o faulthandler_timeout=900 tests/operations/test_lowest.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY) $(PEERS)
	$(BIN)/python -m benchmarks.speed $(PARTS)

validate: $(READY) $(PEERS)
	$(BIN)/python -m benchmarks.validation

constraints: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra dev \
		pyproject.toml -o constraints.txt

# Other tools to measure against. They stay in an environment of their own, and are never dependencies.
$(PEERS): | $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --python .venv-peers/bin/python --compile-bytecode pytecgg==1.5.0 pygnss-tec==0.4.2 hatanaka
	touch $@

# uv installs this stack many times faster than pip. Its resolver can fail once and then pass, hence the second try.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[dev]'
$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv
	$(INSTALL) || $(INSTALL)
	touch $@

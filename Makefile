PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: install demo test lint bench validate constraints

install: $(READY)
	$(BIN)/python -m compileall -q src

# Compiled bytecode matters: without it, importing tiled takes most of a minute.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt --editable '.[all,dev]' \
		|| $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[all,dev]'
	touch $@

demo: install
	$(BIN)/python examples/demo.py

test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m 'not study'

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python benchmarks/run.py

validate: install
	failed=0; $(BIN)/pytest --numprocesses 2 -m study || failed=1; \
	for study in validate troubles slips interruptions; do $(BIN)/python benchmarks/$$study.py || failed=1; done; exit $$failed

constraints:
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

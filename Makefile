PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
LOWEST := .venv-lowest

.PHONY: demo test test-end-to-end test-lowest real-cases lint examples

demo: $(READY)
	$(BIN)/hetreport demo --out demo-report

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not end_to_end"

# These start many processes, each of which would otherwise compile the package.
test-end-to-end: $(READY)
	$(BIN)/python -m compileall -q hetreport
	$(BIN)/pytest -q -n 2 --dist loadfile -m end_to_end

test-lowest: $(LOWEST)/ready
	$(LOWEST)/bin/pytest -q $(or $(TESTS),-n 2 --dist loadfile)

real-cases: $(READY)
	$(BIN)/python -m pip install --quiet --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.real_cases --jobs 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

examples: $(READY)
	$(BIN)/python example_reports/build.py

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(LOWEST)/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/pins.txt --editable ".[dev]"
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: app demo test lint install

app: install
	$(BIN)/myofed app --home out/app --simulated

demo: install
	$(BIN)/myofed demo --out out/demo-$$(date +%Y%m%d-%H%M%S)

# The tests start many processes. Where Python may write no bytecode, each would compile anew.
test: lint
	$(BIN)/python -m compileall -q shared models client server scripts tests/support
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[hardware,formats]'
	touch $@

.venv/.dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/.installed

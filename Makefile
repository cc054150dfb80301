PYTHON ?= python3
VENV := .venv
DEV := .venv-dev
LOWEST := .venv-lowest

.PHONY: demo quick test lowest lint clean

demo: $(VENV)/installed
	$(VENV)/bin/python docs/examples/max_cut.py
	$(VENV)/bin/gradipm solve docs/examples/pentagon.dat-s

quick: $(DEV)/installed
	$(DEV)/bin/pytest --numprocesses auto --maxprocesses 8 --dist worksteal -m "not slow"

test: $(DEV)/installed
	$(DEV)/bin/pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest tests/test_dependencies.py tests/core/test_process_state.py

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy --strict

clean:
	rm -rf $(VENV) $(DEV) $(LOWEST)

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --editable .
	touch $@

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install --quiet --editable ".[dev]"
	touch $@

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	pins=$$($(PYTHON) tests/lowest.py) && \
	$(LOWEST)/bin/pip install --quiet --no-compile --editable . $$pins hypothesis pytest
	touch $@

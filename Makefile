PYTHON ?= python3
VENV := .venv
DEV := .venv-dev
LOWEST := .venv-lowest
DOCS := .venv-docs

.PHONY: demo quick test lowest lint docs clean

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

# ruff, which lays out the signatures, is looked up on the PATH.
docs: $(DOCS)/installed
	PATH="$(abspath $(DOCS))/bin:$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

clean:
	rm -rf $(VENV) $(DEV) $(LOWEST) $(DOCS) site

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

# Only the extra's own packages: the reference is read from the source, which is never imported.
$(DOCS)/installed: pyproject.toml
	$(PYTHON) -m venv $(DOCS)
	extra=$$($(PYTHON) -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["optional-dependencies"]["docs"])' < $<) && \
	$(DOCS)/bin/pip install --quiet --no-compile $$extra
	touch $@

PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := "$(CURDIR)/$(VENV)/bin"
INSTALLED := $(VENV)/.installed

.PHONY: demo test lint install

demo: $(INSTALLED)
	$(BIN)/procuregym train OrderOrWaitHard --out runs/demo --overwrite
	$(BIN)/procuregym benchmark OrderOrWaitHard --policy runs/demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --maxprocesses 4

# mypy and import-linter cannot follow `package-dir`, so they read a copy laid out as installed.
lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	stage=$$(mktemp -d) && trap 'rm -rf "$$stage"' EXIT && \
	cp -Rp api "$$stage/procuregym" && \
	cp -Rp agents baselines cli envs scoring "$$stage/procuregym" && \
	cp pyproject.toml "$$stage" && cd "$$stage" && \
	$(BIN)/mypy --cache-dir "$(CURDIR)/.mypy_cache" procuregym && \
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[agents,cluster,dev]"
	touch $@

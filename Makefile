# Each target installs what it needs into .venv first.

PYTHON ?= python3
PIP = .venv/bin/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test regression bitstream install compiler

demo: compiler .venv/base
	.venv/bin/revmeter demo

test: compiler .venv/dev
	.venv/bin/nox

regression: compiler .venv/dev
	.venv/bin/nox --session regression

bitstream: .venv/build
	.venv/bin/revmeter build

install: .venv/base

# Said before the install and not after it.
compiler:
	@command -v $(firstword $(CXX)) >/dev/null || command -v c++ >/dev/null || { \
	  echo "A C++ compiler is needed: apt install g++, dnf install gcc-c++, or xcode-select --install"; \
	  exit 2; }

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit("revmeter needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | .venv/bin/pip
	@echo "Installing revmeter into .venv (a minute or so)"
	@$(PIP) --editable .
	@touch $@

.venv/build .venv/dev: pyproject.toml | .venv/bin/pip
	@echo "Installing revmeter with its $(@F) tools into .venv (a few minutes)"
	@$(PIP) --editable '.[$(@F)]'
	@touch $@ .venv/base .venv/build

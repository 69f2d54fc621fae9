# Needs only make and Python 3.11 or newer. Each target sets up .venv first.
PYTHON ?= python3
BIN := .venv/bin
# NB=03 limits `notebooks` and `refresh` to the chapters whose names start so.
NB ?=
PYTEST := $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4

.PHONY: lab test test-all notebooks book refresh bench results climb-results rare-results validate-rare

lab: .venv/.installed
	$(BIN)/python -m leenb lab . $(LAB_FLAGS)

# The quick checks. nbval takes the short chapters here, and test-all compares the outputs of every chapter.
test: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST) --dist=worksteal -m "not slow"
	TQDM_DISABLE=1 $(PYTEST) --dist=loadscope --nbval-lax --nbval-current-env --nbval-cell-timeout=900 notebooks/0[0-3]_*.ipynb

# All that `test` leaves out: every chapter, the browser, the site, grids of parameters and long codes.
test-all: notebooks
	$(PYTEST) --dist=worksteal -m slow

notebooks: .venv/.installed
	$(BIN)/python -m tools.run $(NB)

# The static site, in build/book. Runs only the chapters that `make notebooks` has not run since they changed,
# and computes only the panels' views that build/views lacks. test-all leaves both there.
book: .venv/.installed
	$(BIN)/python -m tools.book

refresh: .venv/.installed
	$(BIN)/python -m tools.refresh $(NB)

# Makes or extends the stored curves of chapter 7, as in: make results DEPTH='--target 1e-6'
results: .venv/.installed
	$(BIN)/python -m tools.results $(DEPTH)

# Makes or extends the designed codes and the stored curves of chapter 12.
climb-results: .venv/.installed
	$(BIN)/python -m tools.climb $(DEPTH)

# Makes the stored estimates of chapter 13.
rare-results: .venv/.installed
	$(BIN)/python -m tools.rare_results

# Compares estimates of rare failures with counted rates, in about 10 minutes of one core.
validate-rare: .venv/.installed
	$(BIN)/python -m tools.validate_rare

bench: .venv/.installed-bench
	$(BIN)/python benchmarks/run.py

# A .venv without a working pip was left half made, perhaps by another Python, and is made again.
.venv/.installed: pyproject.toml
	@$(BIN)/python -m pip --version >/dev/null 2>&1 || { \
		$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "leenb needs Python 3.11 or newer: try make PYTHON=python3.11")' || exit 1; \
		echo "$(PYTHON) -m venv .venv"; \
		rm -f $(BIN)/python*; \
		$(PYTHON) -m venv .venv || { \
			echo "leenb: could not make .venv. On Debian or Ubuntu: sudo apt install python3-venv. Then run make again." >&2; \
			exit 1; }; }
	$(BIN)/python -m pip install --quiet --editable '.[notebooks,cluster,book,dev]'
	touch $@

.venv/.installed-bench: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	touch $@

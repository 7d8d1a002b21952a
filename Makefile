# Every target sets up .venv by itself. PYTHON names the interpreter to build it from.
PYTHON ?= python3
BIN := .venv/bin
SAMPLE := cli/earmark/sample/sample.flac

# The name reaches the shell as a variable, so any character may be in it.
override FILE := $(value FILE)
export FILE

.PHONY: help install demo up test test-long lint bench chaos

help:
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1|\2/p' Makefile | awk -F'|' '{printf "%-16s%s\n", $$1, $$2}'

install: .venv/.development ## Set up .venv, with the tools for development

demo: .venv/.runtime ## Transcribe the bundled sample, or FILE=…, through the whole stack
	@$(BIN)/earmark transcribe $(ARGS) -- "$${FILE:-$(SAMPLE)}"

up: .venv/.runtime ## Run Postgres, Kafka and every service until Ctrl-C
	@$(BIN)/earmark up $(ARGS)

test: .venv/.development ## Run the tests, on real Postgres and real Kafka
	$(pytest) -m "not long" $(ARGS)

test-long: .venv/.development ## Run the long ones: chaos, fuzzing, the benchmark, the manual
	$(pytest) -m long $(ARGS)

lint: .venv/.development ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.development ## Measure throughput and latency
	$(BIN)/python -m bench $(ARGS)

chaos: .venv/.development ## Simulate 100,000 jobs, then run real ones while services and stores are killed
	$(BIN)/python -m tests.simulation
	$(BIN)/python -m tests.chaos $(ARGS)

# uv is much quicker. pip is the fall-back, since it alone reads a mirror from pip.conf. Without
# bytecode, each of the stack's processes would compile its libraries as it starts.
install_pinned = { $(BIN)/python -m pip install --quiet --disable-pip-version-check uv -c requirements.txt \
	&& $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c requirements.txt -e $(1) \
	|| $(BIN)/python -m pip install --disable-pip-version-check -c requirements.txt -e $(1); } >&2

# Under PYTHONDONTWRITEBYTECODE, each process that a test starts would compile the source again.
pytest = $(BIN)/python -m compileall -q cli client contracts core services \
	&& $(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Earmark needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv >&2

.venv/.runtime: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing Earmark into .venv…" >&2
	@$(call install_pinned,.)
	@touch $@

.venv/.development: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing Earmark and the tools for development into .venv…" >&2
	@$(call install_pinned,'.[dev]')
	@touch .venv/.runtime $@

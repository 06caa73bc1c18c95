PYTHON ?= python3
BIN := .venv/bin

.PHONY: test reproduce lint wheel-check floors-check accuracy real shake benchmark benchmark-auto

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

reproduce: .venv/installed
	$(BIN)/continuation reproduce table5

test: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/installed
	.ci/check-wheel

floors-check:
	PYTHON=$(PYTHON) .ci/check-floors

accuracy: .venv/installed
	$(BIN)/python -m benchmarks.accuracy

real: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.real

shake: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.shake

benchmark: .venv/installed
	for name in equilibria cycles delays planes papers sweeps startup; do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name || exit; done

benchmark-auto: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.auto

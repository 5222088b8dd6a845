PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SOURCE := accuracy cli data estimate names numerics report solve

.PHONY: run test floors lint

run: $(VENV)/run.installed
	"$(BIN)/saddlepath" bca --out results

test: $(VENV)/test.installed
	OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The tests, or those in TESTS, with the oldest release allowed of each dependency.
floors: $(VENV)-floors/installed
	OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR="$(abspath $(<D))/numba" "$(<D)/bin/python" -m pytest \
		--numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)

$(VENV)-floors/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) tests/floors.py > $(@D)/floors.txt
	"$(@D)/bin/python" -m pip install --quiet --constraint $(@D)/floors.txt -e ".[test]"
	touch $@

# The source folders are subpackages of one namespace, which mypy finds through a link.
lint: $(VENV)/lint.installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	mkdir -p build/types && ln -sfn ../.. build/types/saddlepath
	cd build/types && "$(BIN)/mypy" --config-file ../../pyproject.toml \
		--explicit-package-bases $(addprefix saddlepath/,$(SOURCE))

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -e ".$(if $(filter run,$*),,[$*])"
	touch $@

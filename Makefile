# Each target installs what it needs into a virtual environment inside the checkout.
#   make demo                       the two nodes on the simulated car park; results in out/demo
#   make test                       lint, types and tests
#   make test-slow                  the long tests, which that leaves out
#   make test-versions              the tests with Humble's library versions, and with Jazzy's and its rclpy
#   make bench [RECORDINGS=FOLDER]  speed and accuracy tables
#   make docs                       regenerates the parameter reference

PYTHON ?= python3
PINS ?=
ROS_EXTRA ?= ros
PYTEST_ARGS ?=
MARKS ?= not slow

# A sourced ROS is used as it is: the wheels never go on top of it.
ifneq ($(ROS_DISTRO),)
  VENV ?= .venv-ros-$(ROS_DISTRO)
  VENV_OPTIONS := --system-site-packages
else
  VENV ?= .venv
  WHEELS := $(filter Linux-x86_64,$(shell uname -s)-$(shell uname -m))
endif

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PINS) --editable
# The wheels set their library path unless this says that a parent process did.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint pytest test-slow test-versions test-humble test-jazzy bench docs

demo: $(VENV)/installed
	$(if $(WHEELS),$(BIN)/radar-slam setup-ros || echo "Going on without TF.")
	$(BIN)/radar-slam demo --out out/demo

test: lint pytest

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Tests start many processes, and with PYTHONDONTWRITEBYTECODE each would compile the package again.
# Where the wheels exist the node tests must run, so a broken ROS stops here instead of skipping.
pytest: $(VENV)/installed-test
	$(if $(WHEELS),$(BIN)/radar-slam setup-ros && $(BIN)/python -c "import rclpy.node")
	$(BIN)/python -m compileall -q radar_slam_landmarks
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile -m "$(MARKS)" $(PYTEST_ARGS)

test-slow:
	$(MAKE) pytest MARKS=slow

bench: $(VENV)/installed-bench
	$(if $(WHEELS),$(BIN)/radar-slam setup-ros)
	$(BIN)/python -m benchmarks $(if $(RECORDINGS),"$(RECORDINGS)")

docs: $(VENV)/installed
	$(BIN)/python -m radar_slam_landmarks.configuration.reference > docs/parameters.md

# Finds pythonX.Y among pyenv's versions, or else on the PATH.
python = $(lastword python$(1) $(wildcard $(shell pyenv root 2>/dev/null)/versions/$(1).*/bin/python))

test-versions: test-humble test-jazzy

test-humble:
	$(MAKE) pytest VENV=.venv-humble PYTHON=$(call python,3.10) PINS="-c test/versions/humble.txt"

test-jazzy:
	$(MAKE) pytest VENV=.venv-jazzy PYTHON=$(call python,3.12) PINS="-c test/versions/jazzy.txt" \
	  ROS_EXTRA=ros-jazzy

$(VENV)/installed: setup.py package.xml
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(INSTALL) ".$(if $(WHEELS),[$(ROS_EXTRA)])"
	@touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(INSTALL) ".[$*]"
	@touch $@

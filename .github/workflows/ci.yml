name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run
      - run: .venv/bin/pytest --numprocesses auto -m long

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/lowest --numprocesses auto

  platforms:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    steps:
      - run: git config --global core.autocrlf false # the tests' files keep their bytes
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python bootstrap.py test

  julia:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      HAMSHOOT_REQUIRE_JULIA: "1" # a missing Julia fails the tests that it would otherwise skip
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: julia-actions/setup-julia@v2
        with:
          version: "1.10"
      - name: Install hamshoot and DifferentialEquations.jl
        run: |
          python -m venv .venv
          .venv/bin/pip install --editable '.[julia,test]'
          .venv/bin/python -c "from diffeqpy import ode"
      - name: Run the back ends' shared suite on Julia
        run: .venv/bin/pytest tests/hamiltonian/integration/test_backends.py -k julia

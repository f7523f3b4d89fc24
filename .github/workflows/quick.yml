# The tests that depend most on the operating system. All of them run on Linux with .ci/run.
name: Tests on three systems

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      CI: ""  # so that the tests that need Chromium or ngspice are skipped without them
      PYTHONUTF8: "1"  # the tests write their own files in the default encoding
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install --constraint constraints.txt --editable ".[dask,test]"
      - run: >-
          python -m pytest -q --numprocesses 2 --dist loadfile
          tests/core tests/files tests/programs tests/study/record tests/study/workers
          tests/study/test_minimize.py tests/surrogates/common tests/project/test_other_systems.py

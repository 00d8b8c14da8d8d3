name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  # The RTL's tests need g++, make and perl, so the whole suite runs on Linux only.
  whole:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.12", "3.14"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install --editable ".[demo,cluster,estimate]" networkx pytest pytest-xdist rustworkx
      - run: pip install --editable ".[rtl]"
        if: runner.os != 'Windows'
      - run: pytest -q -n 2 -m "not slow and not long" tests

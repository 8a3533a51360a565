name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  source:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: python -m pip install --editable ".[dev]"
      - run: duckcop build-extension -o build
      # With CI set, a test fails if its browser or emulator is missing. tests/host reads /proc.
      - run: >-
          env -u CI python -m pytest -q -n auto --dist loadfile --binding=split -m "not slow"
          ${{ runner.os != 'Linux' && '--ignore tests/host' || '' }}

  dist:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: make dist
      - uses: actions/upload-artifact@v6
        with:
          name: wheels
          path: dist/*.whl

  wheel:
    needs: dist
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v7
        with:
          name: wheels
          path: dist
      - name: Install this platform's wheel, and then what it needs
        run: |
          rm dist/*-any.whl
          python -m pip download --no-index --no-deps --find-links dist --dest chosen duckcop
          python -m pip install "$(ls chosen/*.whl)[shell]"
      - run: duckcop demo
      - run: duckcop shell demo/demo.duckdb -bail -c "FROM book_risk('trading')"

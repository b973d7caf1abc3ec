name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:  # Each week, so that a coming release of a dependency is met before users meet it.
    - cron: "17 4 * * 1"

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: .ci/run

  # The lowest versions that pyproject.toml allows, those that are about to be released, and the
  # other systems. The macOS machines have ARM processors.
  tests:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", options: "--resolution lowest-direct" }
          - { os: ubuntu-latest, python: "3.13", options: "--prerelease allow" }
          - { os: macos-latest, python: "3.13", options: "" }
          - { os: windows-latest, python: "3.13", options: "" }
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install uv
      - run: uv pip install --system ${{ matrix.options }} --editable ".[test]"
      - run: python -m pytest

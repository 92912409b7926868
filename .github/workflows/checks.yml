# The checks of .ci/run, less the tests on real recordings, which skip.
# The tests have never been run on macOS or Windows.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tests:
    name: Tests (${{ matrix.os }}, ${{ matrix.versions }})
    runs-on: ${{ matrix.os }}-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu, versions: oldest, python: "3.11", resolution: lowest-direct }
          - { os: ubuntu, versions: newest, python: "3.x", resolution: highest }
          - { os: macos, versions: newest, python: "3.13", resolution: highest }
          - { os: windows, versions: newest, python: "3.13", resolution: highest }
    defaults:
      run:
        shell: bash # on Windows too
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install uv && uv venv
      - run: uv pip install --resolution ${{ matrix.resolution }} -e ".[test]"
      - run: uv run --no-project mne-ssvep versions
      - run: uv run --no-project pytest -n auto

  style:
    name: Lint and types
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -e ".[test,lint]"
      - run: pre-commit run --all-files --show-diff-on-failure

  manual:
    name: Manual
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/cache@v4 # the tutorials download Kalunga's recordings
        with:
          path: ~/mne_data
          key: data-${{ hashFiles('mne_ssvep/datasets/registries/*') }}
      - run: pip install -e ".[doc]"
      - run: bash .ci/manual
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: doc/_build/html

  installs:
    name: Wheel, sdist and git
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # pip clones this clone
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/installs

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
    timeout-minutes: 30
    strategy:
      matrix:
        include:
          - { python: "3.11", run: .ci/run }
          - { python: "3.11", run: pip install tox && tox -e oldest }
          - { python: "3.13", run: pip install tox && tox -e test }
          - { python: "3.13", run: pip install tox && tox -e lsdb }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: ${{ matrix.run }}

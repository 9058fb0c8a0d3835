name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"] # all that requires-python allows
    # .ci/run installs Chromium and LibreOffice with apt, so it needs to be root on Debian. Ubuntu offers Chromium only as a snap.
    container: python:${{ matrix.python }}-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # The other platforms for which the dependencies are published. Each installs Fundline and runs the demonstration.
  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-24.04-arm]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -c constraints.txt .
      - run: fundline demo
      - run: fundline verify -w fundline-demo --month 2025-12

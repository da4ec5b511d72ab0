# Builds a tag's binaries and wheels, and attaches them to the run. Publishing them is a manual step.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  semver:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      # A fixed version, since cargo-semver-checks must know the format of this rustdoc's output.
      - run: |
          rustup toolchain install 1.95.0 --profile minimal --no-self-update
          rustup default 1.95.0
      - run: .ci/semver

  build:
    strategy:
      fail-fast: false
      matrix:
        # A Linux binary needs the glibc that it was built on, or a later one. So those are the older images.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup update stable --no-self-update
      - run: .ci/release dist
      - uses: actions/upload-artifact@v6
        with:
          name: runpack-${{ matrix.os }}
          path: dist
          if-no-files-found: error

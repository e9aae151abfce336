# The checks are in the scripts of .ci/, so that they run in the same way on a contributor's machine.
name: Checks

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  unix:
    strategy:
      fail-fast: false
      matrix:
        # The macOS runner has Apple silicon, whose memory ordering is weak.
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          # .ci/package has cargo fetch this checkout as a git dependency, with its history.
          fetch-depth: 0
          persist-credentials: false
      - run: .ci/run

  windows:
    runs-on: windows-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: cargo test --locked
      - run: cargo test --locked --no-default-features

  # Miri takes over half an hour, so it runs each week and on request.
  miri:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 250
    env:
      RUSTUP_TOOLCHAIN: nightly
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup toolchain install nightly --profile minimal --component miri,rust-src
      # The script would skip a Miri that does not start, and the job would then pass.
      - run: cargo miri --version
      - run: .ci/deep miri

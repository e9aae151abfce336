# shellcheck shell=bash
# What the checks share on every system. The scripts source this file from the root of the checkout.
#
# This file, .ci/run and the scripts that .ci/run calls must work on a stock Mac, which has bash 3.2
# and BSD's tools. Under `set -e`, that bash goes on after a failed `( )` or `[[ ]]`. Under
# `set -u`, an old bash rejects an empty list, so the scripts pass their arguments on as ${1+"$@"}.

heading() { printf '\n== %s\n' "$*"; }

# need_lint_tools: adds rustfmt and clippy to the toolchain, if it lacks them.
need_lint_tools() {
  cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
  cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
}

# collect_skips: starts the list to which `skip` adds, in this script and in those that it calls.
collect_skips() {
  LATCHWORK_SKIPS=$(mktemp)
  export LATCHWORK_SKIPS
  trap 'rm -f "$LATCHWORK_SKIPS"' EXIT
}

# skip CHECK REASON: says that a check does not run.
skip() {
  echo "skipped: $1. $2" | tee -a "${LATCHWORK_SKIPS:-/dev/null}"
}

#!/usr/bin/env bash
# The lock must install without a compiler on each Python and system that the README names.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for version in 3.11 3.12 3.13 3.14; do
  for system in x86_64-manylinux_2_28 x86_64-pc-windows-msvc aarch64-apple-darwin; do
    .venv/bin/uv pip install --quiet --dry-run --system-certs --target "$scratch" --only-binary :all: \
      --python-version "$version" --python-platform "$system" --requirements requirements.lock
  done
done
echo "The lock has wheels for Python 3.11 to 3.14 on Linux, Windows and Apple silicon."

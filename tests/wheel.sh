#!/usr/bin/env bash
# Install the built wheel away from the checkout, then build the book and report on each template.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset UNDERFIVE_DATA
export XDG_CACHE_HOME="$scratch/cache" PIP_DISABLE_PIP_VERSION_CHECK=1

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
env/bin/pip install --quiet --constraint "$checkout/requirements.lock" dist/*.whl

env/bin/underfive copy mine
for template in mine/templates/*; do
  name=$(basename "$template")
  env/bin/underfive report "$template" --out "of-$name" >/dev/null
  grep -q "SHA-256 of $name" "of-$name"/*.html
done
env/bin/underfive build --out site
grep -q "results stored with it" site/validation.html
echo "The wheel works outside the checkout."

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
# The methods alone, as the README installs them.
env/bin/pip install --quiet --constraint "$checkout/requirements.lock" numpy pandas scipy
env/bin/pip install --quiet --no-deps dist/*.whl
env/bin/python -c 'import underfive as u5; u5.neonatal_check(u5.simulate_survey(seed=1).births)'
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

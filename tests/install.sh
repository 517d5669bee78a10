#!/usr/bin/env bash
# Installs the committed tree outside the checkout in each way that people do, and runs TPC-C there.
# It compiles everything three times, so it is a make target of its own.
set -euo pipefail
python=${PYTHON:-python3}
repository=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$repository" clone
"$python" -m venv tools
tools/bin/pip install --quiet build
tools/bin/python -m build --sdist --wheel --outdir dist clone >build.log 2>&1 || { cat build.log; exit 1; }
rm -rf clone

for source in dist/*.whl dist/*.tar.gz "git+file://$repository"; do
  rm -rf venv
  "$python" -m venv venv
  venv/bin/pip install --quiet --no-cache-dir "$source"
  venv/bin/sealmem tpcc --scale 0.05 --transactions 500 --memory 2MiB --json 2>/dev/null |
    grep -c '"consistent": true' | grep -qx 3
  venv/bin/sealmem tpcc --sweep --scale 0.01 --transactions 200 --report sweep.html >/dev/null 2>&1
  grep -q '<polyline' sweep.html
  echo "ok: $source"
done

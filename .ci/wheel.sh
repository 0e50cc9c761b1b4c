#!/usr/bin/env bash
# Builds the wheel, installs it in a new environment, and runs the demo and the recogniser from there, away from the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python=$root/.venv/bin/python
"$python" -m pip wheel --quiet --no-deps --wheel-dir . "$root"
"$python" -m venv --without-pip env
"$python" -m pip --python env/bin/python install --quiet --no-deps pyhwr-*.whl

# The dependencies are borrowed from .venv, which saves compiling kenlm again. Its editable pyhwr is not.
packages='import sysconfig; print(sysconfig.get_path("purelib"))'
"$python" -c "$packages" >"$(env/bin/python -c "$packages")/dependencies.pth"
[[ $(env/bin/python -c 'import pyhwr; print(pyhwr.__file__)') == "$(pwd -P)"/env/* ]]

env/bin/pyhwr recipe iamondb --help >/dev/null
env/bin/pyhwr recipe demo --work "my demo" --nj 1 --train-lines 80 --test-lines 20 --num-gauss 2
awk '$1 == "%WER" && $2 < 25 { good = 1 } END { exit !good }' "my demo/exp/gmm/decode_test_open/wer"

# The shipped model reads a synthetic line.
env/bin/python -c "
from pyhwr.ink.synthetic import synthesize
print('stroke,x,y', *(f'{s:g},{x},{y}' for s, x, y, *_ in synthesize('we should meet again', seed=3).to_matrix()), sep='\n')
" >line.csv
[[ $(env/bin/pyhwr recognize line.csv) == "we should meet again" ]]
echo "The wheel works."

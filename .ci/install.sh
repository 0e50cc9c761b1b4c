#!/usr/bin/env bash
# Installs pyhwr as a user would, with no compiler, and uses it away from the checkout.
#   .ci/install.sh lowest   from a wheel, on python3, with the lowest versions that pyproject.toml allows
#   .ci/install.sh newest   from a git URL (so what is committed), on the newest Python that we support
# PYTHON names another interpreter. Without it, `newest` gets one from conda-forge, through micromamba.
set -euo pipefail
newest_python=3.15
[[ $# == 1 && $1 =~ ^(lowest|newest)$ ]] || { echo "Usage: $0 lowest|newest" >&2 && exit 2; }
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

if [[ $1 == newest && -z ${PYTHON:-} ]]; then
  micromamba create --quiet --yes --prefix "$scratch/conda" --channel conda-forge "python=$newest_python"
  PYTHON=$scratch/conda/bin/python
fi
"${PYTHON:-python3}" -m venv env
export PATH=$scratch/env/bin:$PATH CC=false CXX=false
unset PYTHONPATH

if [[ $1 == lowest ]]; then
  python -c 'import sys, tomllib
for requirement in tomllib.load(sys.stdin.buffer)["project"]["dependencies"]:
    assert ">=" in requirement, f"{requirement} names no lowest version"
    print(requirement.replace(">=", "=="))' <"$root/pyproject.toml" >lowest.txt
  pip wheel --quiet --no-deps "$root"
  pip install --quiet --no-compile --requirement lowest.txt pyhwr-*.whl
else
  pip install --quiet --no-compile "git+file://${root// /%20}"
fi

# The shipped model reads a synthetic line, and the line is drawn, exported and found.
python -c "
from pyhwr.ink.synthetic import synthesize
print('stroke,x,y', *(f'{s:g},{x},{y}' for s, x, y, *_ in synthesize('we should meet again', seed=3).to_matrix()), sep='\n')
" >line.csv
pyhwr copy-ink line.csv line.inkml
[[ $(pyhwr recognize line.inkml) == "we should meet again" ]]
pyhwr sample
pyhwr recognize sample.inkml
pyhwr plot line.inkml line.png
pyhwr recognize --output line.pdf line.inkml
pyhwr search --index index meet line.inkml

# An ARPA model scores text, without kenlm: both events have the probability 0.1.
printf '%s\n' "\\data\\" 'ngram 1=2' '\1-grams:' '-1 a' '-1 </s>' "\\end\\" >lm.arpa
[[ $(pyhwr lm-perplexity lm.arpa - <<<a) == "perplexity 10.000 "* ]]

# Help and usage errors come out, and the recipes came along.
pyhwr --help >/dev/null
pyhwr gmm-latgen-faster --help >/dev/null
[[ $(pyhwr gmm-info 2>&1) == *"Missing argument"* ]]
pyhwr recipe iamondb --help >/dev/null
pyhwr recipe demo --work "my demo" --nj 1 --train-lines 80 --test-lines 20 --num-gauss 2
awk '$1 == "%WER" && $2 < 25 { good = 1 } END { exit !good }' "my demo/exp/gmm/decode_test_open/wer"
echo "The $1 installation works, on $(python --version), after $SECONDS s."

#!/usr/bin/env bash
# Installs pyhwr as a user would, with no compiler, and uses it away from the checkout.
#   .ci/install.sh lowest   from a wheel, with the lowest versions that pyproject.toml allows, the extras' too
#   .ci/install.sh newest   from a git URL (so what is committed), on the newest Python that we support
# Python comes from conda-forge, through micromamba, as does a PyTorch without CUDA's gigabytes.
set -euo pipefail
newest_python=3.15
[[ $# == 1 && $1 =~ ^(lowest|newest)$ ]] || { echo "Usage: $0 lowest|newest" >&2 && exit 2; }
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

lowest() {
  python3 -c 'import sys, tomllib
project = tomllib.load(sys.stdin.buffer)["project"]
extras = [each for name in ("serve", "train", "neural") for each in project["optional-dependencies"][name]]
print("python" + project["requires-python"].replace(">=", "=="))
for requirement in sorted({*project["dependencies"], *extras}):
    assert ">=" in requirement, f"{requirement} names no lowest version"
    print(requirement.replace(">=", "=="))' <"$root/pyproject.toml"
}

create() {
  micromamba create --yes --prefix "$scratch/env" --channel conda-forge pip "$@" >/dev/null
}

export PATH=$scratch/env/bin:$PATH CC=false CXX=false PYHWR_CACHE_DIR=$scratch/cache
unset PYTHONPATH
if [[ $1 == lowest ]]; then
  lowest >all.txt
  create "python=$(sed -n 's/^python==//p' all.txt)" "pytorch=$(sed -n 's/^torch==//p' all.txt)=cpu_generic*"
  grep -vE '^(python|torch)==' all.txt >lowest.txt
  pip wheel --quiet --no-deps "$root"
  pip install --quiet --no-compile --requirement lowest.txt pyhwr-*.whl
else
  create "python=$newest_python"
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

if [[ $1 == lowest ]]; then
  # The extras: a network is trained, a neural LM is loaded and used, and the server answers.
  pyhwr subset-data-dir "my demo/data/test" 4 few
  pyhwr compute-ink-feats scp:few/ink.scp ark:few.ark
  pyhwr gmm-align "my demo/exp/gmm/final.mdl" ark:few.ark few/text ark:few.ali
  pyhwr nnet-train --epochs=1 --channels=8 --cells=8 "my demo/exp/gmm/final.mdl" scp:few/ink.scp ark:few.ali net.mdl
  python -c 'import runpy, sys; runpy.run_path(sys.argv[1])["write_model"]("tiny-lm")' "$root/tests/lm/tiny_neural.py"
  [[ $(pyhwr recognize --neural-lm tiny-lm line.inkml) == we* ]]
  port=$(python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
  pyhwr serve --port "$port" &
  server=$!
  trap 'kill "$server"; rm -rf "$scratch"' EXIT
  curl --silent --fail --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused --data-binary @line.inkml \
    "http://127.0.0.1:$port/recognize" >answer
  grep -q "we should meet again" answer
fi
echo "The $1 installation works, on $(python --version), after $SECONDS s."

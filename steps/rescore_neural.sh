#!/usr/bin/env bash
# Rescores the lattices of the decode IN with a neural LM, and leaves them in OUT, ready to be scored.
# LM is a causal model's folder, or its name on the Hugging Face hub.
# Usage: steps/rescore_neural.sh [options] LM IN OUT [OPTION-OF-lattice-lmrescore-neural...]
set -euo pipefail
cmd=run.py # the job runner
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# -ge 3 ]] || usage
lm=$1 in=$2 out=$3
shift 3
[[ -f $in/search.conf ]] || die "$in holds no finished decode. Run steps/decode.sh first."
[[ ! $in -ef $out ]] || die "OUT must be another folder than IN, whose lattices would be lost."

shards=("$in"/lat.*.gz)
mkdir -p "$out"
own "$out"
rm -f "$out"/{search.conf,hyp.txt} "$out"/lat.*.gz{,.pyhwr.json}
$cmd JOB=1:${#shards[@]} "$out/log/rescore.JOB.log" \
  pyhwr lattice-lmrescore-neural --config="$in/search.conf" --word-symbol-table="$in/words.txt" "$@" \
  "ark:$in/lat.JOB.gz" "$lm" "ark:$out/lat.JOB.gz"
cp "$in"/{words.txt,search.conf} "$out"

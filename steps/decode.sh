#!/usr/bin/env bash
# Decodes to DIR/lat.*.gz. GRAPH comes from pyhwr mkgraph.
# Usage: steps/decode.sh [options] MODEL GRAPH FEATS DIR
set -euo pipefail
nj=1                 # parallel jobs
cmd=run.py           # the job runner
acoustic_scale=0.1   # one over the LM weight
word_ins_penalty=0.0 # graph cost of each token
beam=16.0            # in units of graph cost
lattice_beam=8.0     # lattices keep the paths this near to the best
max_active=5000      # most character HMMs alive at once
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 4 ]] || usage
model=$1 graph=$2 data=$3 dir=$4

nj=$(split_for_jobs "$data" "$nj")
mkdir -p "$dir"
rm -f "$dir"/{search.conf,hyp.txt} "$dir"/lat.*.gz
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" \
  pyhwr gmm-latgen-faster --acoustic-scale="$acoustic_scale" --word-ins-penalty="$word_ins_penalty" \
  --beam="$beam" --lattice-beam="$lattice_beam" --max-active="$max_active" \
  "$model" "$graph" "scp:$data/split$nj/JOB/feats.scp" "ark:$dir/lat.JOB.gz"
cp "$graph/words.txt" "$dir"
printf -- '--acoustic-scale=%s\n--word-ins-penalty=%s\n' "$acoustic_scale" "$word_ins_penalty" >"$dir/search.conf"

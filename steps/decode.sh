#!/usr/bin/env bash
# Decodes to DIR/lat.*.gz. GRAPH comes from pyhwr mkgraph.
# A search setting that is not given is the packed recogniser's own, or the default: see pyhwr show-search MODEL.
# Usage: steps/decode.sh [options] MODEL GRAPH FEATS DIR
set -euo pipefail
nj=1              # parallel jobs
cmd=run.py        # the job runner
acoustic_scale=   # one over the LM weight
word_ins_penalty= # graph cost of each token
beam=             # in units of graph cost
lattice_beam=     # lattices keep the paths this near to the best
max_active=       # most character HMMs alive at once
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 4 ]] || usage
model=$1 graph=$2 data=$3 dir=$4

search=$(pyhwr show-search ${acoustic_scale:+--acoustic-scale="$acoustic_scale"} \
  ${word_ins_penalty:+--word-ins-penalty="$word_ins_penalty"} ${beam:+--beam="$beam"} \
  ${lattice_beam:+--lattice-beam="$lattice_beam"} ${max_active:+--max-active="$max_active"} "$model")
[[ -f $graph/words.txt ]] || die "$graph is not a graph: it has no words.txt. Run pyhwr mkgraph first."
nj=$(split_for_jobs "$data" "$nj")
mkdir -p "$dir"
own "$dir"
rm -f "$dir"/{search.conf,hyp.txt} "$dir"/lat.*.gz{,.pyhwr.json}
# shellcheck disable=SC2086  # a word for each setting
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" \
  pyhwr gmm-latgen-faster $search "$model" "$graph" "scp:$data/split$nj/JOB/feats.scp" "ark:$dir/lat.JOB.gz"
cp "$graph/words.txt" "$dir"
grep -e --acoustic-scale -e --word-ins-penalty <<<"$search" >"$dir/search.conf"

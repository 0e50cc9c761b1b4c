#!/usr/bin/env bash
# Runs local/iamondb/writers/decode.py in parallel, with the search options of steps/decode.sh.
# Usage: local/iamondb/writers/decode_folds.sh [options] WORK DIR SET...
set -euo pipefail
nj=1                 # parallel jobs
cmd=run.py           # the job runner
acoustic_scale=0.1   # one over the LM weight
word_ins_penalty=0.0 # graph cost of each token
beam=16.0            # in units of graph cost
lattice_beam=8.0     # lattices keep the paths this near to the best
max_active=5000      # most character HMMs alive at once
# shellcheck source=utils/parse_options.sh
. "$(dirname "$0")/../../../utils/parse_options.sh"
[[ $# -ge 3 ]] || usage
work=$1 dir=$2
shift 2

rm -f "$dir"/*.readings
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" "$(dirname "$0")/decode.py" "$work" "$dir" JOB/"$nj" \
  "$acoustic_scale,$word_ins_penalty,$beam,$lattice_beam,$max_active" "$@"

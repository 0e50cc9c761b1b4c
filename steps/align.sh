#!/usr/bin/env bash
# Aligns lines to their transcripts: DIR/ali.*.gz, with positions in DIR/words.ctm and DIR/chars.ctm.
# Usage: steps/align.sh [options] MODEL FEATS DIR
set -euo pipefail
nj=1       # parallel jobs
cmd=run.py # the job runner
beam=250   # in natural-log units
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 3 ]] || usage
model=$1 data=$2 dir=$3

nj=$(split_for_jobs "$data" "$nj")
own "$dir"
rm -f "$dir"/ali.*.gz{,.pyhwr.json} "$dir"/*.ctm
$cmd JOB=1:"$nj" "$dir/log/align.JOB.log" pyhwr gmm-align --beam="$beam" "$model" \
  "scp:$data/split$nj/JOB/feats.scp" "$data/split$nj/JOB/text" "ark:$dir/ali.JOB.gz"
alignments="ark:gzip -dc $(printf %q "$dir")/ali.*.gz|"
pyhwr ali-to-ctm "$model" "$alignments" "$dir/words.ctm"
pyhwr ali-to-ctm --characters=true "$model" "$alignments" "$dir/chars.ctm"

#!/usr/bin/env bash
# Reads the ink of DATA with a packed recogniser, exactly as pyhwr recognize would read each line.
# It leaves DIR/hyp.txt and, if DATA has transcripts, the scores in DIR/wer.
# Usage: steps/recognize.sh [options] RECOGNIZER DATA DIR
set -euo pipefail
nj=1       # parallel jobs
cmd=run.py # the job runner
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 3 ]] || usage
model=$1 data=$2 dir=$3
require_files "$data/ink.scp"

nj=$(split_for_jobs "$data" "$nj")
own "$dir"
rm -f "$dir"/hyp.*.txt
$cmd JOB=1:"$nj" "$dir/log/recognize.JOB.log" \
  pyhwr recognize-table "$model" "scp:$data/split$nj/JOB/ink.scp" "$dir/hyp.JOB.txt"
sort -o "$dir/hyp.txt" "$dir"/hyp.*.txt
rm "$dir"/hyp.*.txt
[[ ! -f $data/text ]] || score_hypotheses "$data" "$dir" words

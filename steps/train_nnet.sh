#!/usr/bin/env bash
# Trains a network on the ink of DATA, as the Gaussian MODEL aligned it in ALI, and leaves DIR/network.mdl.
# An interrupted run goes on from its last epoch. Further arguments are options of pyhwr nnet-train.
# Usage: steps/train_nnet.sh [options] MODEL DATA ALI DIR [--epochs=N ...]
set -euo pipefail
nj=1       # threads
cmd=run.py # the job runner
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# -ge 4 ]] || usage
model=$1 data=$2 ali=$3 dir=$4
shift 4

pyhwr nnet-check
own "$dir"
mkdir -p "$dir"
cat "$ali"/ali.*.gz >"$dir/ali.gz"
$cmd --num-threads "$nj" "$dir/log/train.log" pyhwr nnet-train --num-threads="$nj" "$@" \
  "$model" "scp:$data/ink.scp" "ark:$dir/ali.gz" "$dir/network.mdl"
rm "$dir/ali.gz"

#!/usr/bin/env bash
# Fits the labels of DATA to their ink with the network MODEL. OUT is a data directory, with repairs.log.
# Usage: steps/repair_labels.sh [options] MODEL DATA OUT
set -euo pipefail
nj=1         # parallel jobs
cmd=run.py   # the job runner
max_cost=2.0 # drop a line whose label costs more nats per character
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 3 ]] || usage
model=$1 data=$2 out=$3
[[ ! $data -ef $out ]] || die "OUT must be another folder than DATA, whose labels would be lost."
require_files "$data/text" "$data/ink.scp"
own "$out"

nj=$(split_for_jobs "$data" "$nj")
rm -rf "$out/parts"
$cmd JOB=1:"$nj" "$out/log/repair.JOB.log" \
  pyhwr repair-labels --max-cost="$max_cost" "$model" "$data/split$nj/JOB" "$out/parts/JOB"
cat "$out"/parts/*/repairs.log >"$out/repairs.log"
pyhwr combine-data-dirs "$out" "$out"/parts/*
echo "$(grep -c '^[^ ]* dropped:' "$out/repairs.log") lines dropped; see $out/repairs.log" >&2

#!/usr/bin/env bash
# Computes features. OUT becomes a copy of the data directory DATA, with feats.scp and its archives.
# Usage: steps/make_feats.sh [options] DATA OUT
set -euo pipefail
nj=1              # parallel jobs
cmd=run.py        # the job runner
frontend=baseline # names and setting=value pairs joined by +, or a .json file
overwrite=false   # also replace transcripts in OUT that this step did not put there
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 out=$2
[[ ! $data -ef $out ]] || die "OUT must be another folder than DATA, so that each front end has its own."

nj=$(split_for_jobs "$data" "$nj")
if $overwrite; then own "$out"; fi
pyhwr write-feats-dir "$data" "$out" "$frontend"
out=$(cd "$out" && pwd -P)
own "$out"
rm -rf "$out"/archives "$out"/split[0-9]*

$cmd JOB=1:"$nj" "$out/log/make_feats.JOB.log" \
  pyhwr compute-ink-feats --frontend="$out/frontend.json" --write-num-frames="ark,t:$out/archives/frames.JOB" \
  "scp:$data/split$nj/JOB/ink.scp" "ark,scp:$out/archives/feats.JOB.ark,$out/archives/feats.JOB.scp"

pyhwr write-feats-dir --finish "$data" "$out" "$frontend"

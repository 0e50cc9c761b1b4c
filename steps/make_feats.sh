#!/usr/bin/env bash
# Computes features. OUT becomes a copy of the data directory DATA, with feats.scp and its archives.
# Usage: steps/make_feats.sh [options] DATA OUT
set -euo pipefail
nj=1              # parallel jobs
cmd=run.py        # the job runner
frontend=baseline # names and setting=value pairs joined by +, or a .json file
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 out=$2
[[ ! $data -ef $out ]] || die "OUT must be another folder than DATA, so that each front end has its own."

nj=$(split_for_jobs "$data" "$nj")
mkdir -p "$out"
out=$(cd "$out" && pwd -P)
rm -rf "$out"/{feats.scp,utt2num_frames,archives} "$out"/split[0-9]*
pyhwr show-frontend "$frontend" >"$out/frontend.json"

$cmd JOB=1:"$nj" "$out/log/make_feats.JOB.log" \
  pyhwr compute-ink-feats --frontend="$out/frontend.json" --write-num-frames="ark,t:$out/archives/frames.JOB" \
  "scp:$data/split$nj/JOB/ink.scp" "ark,scp:$out/archives/feats.JOB.ark,$out/archives/feats.JOB.scp"

cp "$data"/{text,utt2spk,spk2utt,ink.scp} "$out"
sort "$out"/archives/frames.* >"$out/utt2num_frames"
sort "$out"/archives/feats.*.scp >"$out/feats.scp.partial"
mv "$out/feats.scp.partial" "$out/feats.scp"
lines=$(wc -l <"$data/text") made=$(wc -l <"$out/feats.scp")
((made == lines)) || pyhwr fix-data-dir "$out"
echo "features for $((made)) lines, $((lines - made)) skipped; logs in $out/log" >&2

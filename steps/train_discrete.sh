#!/usr/bin/env bash
# Trains discrete character HMMs, and leaves DIR/final.mdl. They take their topology from MODEL, and their
# first counts from ALI, where steps/align.sh has aligned FEATS with MODEL.
# Usage: steps/train_discrete.sh [options] MODEL ALI FEATS DIR
set -euo pipefail
nj=1                              # parallel jobs
cmd=run.py                        # the job runner
streams="pen+online+offline:5000" # FEATURES:SIZE for each stream, separated by spaces
stream_weights=                   # one for each stream, separated by commas [all 1]
num_iters=2                       # Baum-Welch passes
pseudo_count=0.01                 # added to the count of every symbol in every state
beam=100                          # the forward-backward pruning beam, in log-likelihood
seed=0                            # for k-means
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 4 ]] || usage
model=$1 ali=$2 data=$3 dir=$4
[[ -f $ali/ali.1.gz ]] || die "$ali holds no alignments. Run steps/align.sh first."
[[ $num_iters =~ ^(0|[1-9][0-9]*)$ ]] || die "--num-iters takes a whole number, not '$num_iters'."
read -ra specs <<<"$streams"
((${#specs[@]})) || die "--streams is empty."
require_files "$data"/{feats.scp,text}
pyhwr check-discrete "${specs[@]/#/--stream=}" --stream-weights="${stream_weights:-1}" \
  --pseudo-count="$pseudo_count" --seed="$seed" --beam="$beam" "$model" "scp:$data/feats.scp"
[[ ! $model -ef $dir && ! $model -ef $dir/final.mdl ]] || die "DIR holds MODEL, which would be lost. Name another folder."

nj=$(split_for_jobs "$data" "$nj")
mkdir -p "$dir"
dir=$(cd "$dir" && pwd -P)
own "$dir"
rm -f "$dir/final.mdl"
$cmd "$dir/log/codebooks.log" pyhwr train-codebooks "${specs[@]/#/--stream=}" --srand="$seed" \
  "scp:$data/feats.scp" "$dir/codebooks"

# Every pass reads the same symbols, so they are found once.
if ((num_iters)); then
  quantized=$dir/quantized
  rm -rf "$quantized"
  $cmd JOB=1:"$nj" "$dir/log/quantize.JOB.log" pyhwr quantize-feats "$dir/codebooks" \
    "scp:$data/split$nj/JOB/feats.scp" "ark,scp:$quantized/symbols.JOB.ark,$quantized/symbols.JOB.scp"
  sort "$quantized"/symbols.*.scp >"$quantized/feats.scp"
  cp "$data"/{text,utt2spk,spk2utt} "$quantized"
  pyhwr fix-data-dir "$quantized"
  data=$quantized
fi

cat "$ali"/ali.*.gz >"$dir/ali.gz"
$cmd "$dir/log/init.log" pyhwr init-discrete --stream-weights="${stream_weights:-1}" \
  --pseudo-count="$pseudo_count" "$model" "$dir/codebooks" "scp:$data/feats.scp" "ark:$dir/ali.gz" "$dir/0.mdl"
rm "$dir/ali.gz"

if ((num_iters)); then
  passes=()
  while ((${#passes[@]} < num_iters)); do passes+=("--pseudo-count=$pseudo_count"); done
  "$(dirname "$0")/baum_welch.sh" --nj "$nj" --cmd "$cmd" --beam "$beam" "$data" "$dir" "${passes[@]}"
  rm -r "$quantized"
else
  mv "$dir/0.mdl" "$dir/final.mdl"
fi

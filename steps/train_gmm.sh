#!/usr/bin/env bash
# Trains Gaussian character HMMs from a flat start, and leaves DIR/final.mdl.
# Usage: steps/train_gmm.sh [options] FEATS DIR
set -euo pipefail
nj=1                  # parallel jobs
cmd=run.py            # the job runner
num_gauss=32          # Gaussians for each state
flat_iters=6          # passes with one Gaussian; after that, mixtures double every second pass
final_iters=4         # passes with all the Gaussians
states_per_frame=0.48 # a character gets this share of its mean length as states
variance_floor=0.15   # as a share of a feature's global variance
beam=250              # in natural-log units
seed=0                # for the directions in which Gaussians split
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 dir=$2

# One line of options for each pass. State counts are fitted twice: the first fit improves the alignments.
passes=()
for ((pass = 1; pass <= flat_iters; pass++)); do
  if ((pass == flat_iters - 3 || pass == flat_iters - 1)); then
    passes+=("--states-per-frame=$states_per_frame")
  else
    passes+=("--gaussians=1")
  fi
done
for ((size = 2; size < 2 * num_gauss; size *= 2)); do
  passes[${#passes[@]} - 1]="--gaussians=$((size < num_gauss ? size : num_gauss))"
  passes+=("--gaussians=0" "--gaussians=0")
done
for ((pass = 2; pass < final_iters; pass++)); do
  passes+=("--gaussians=0")
done

rm -f "$dir/final.mdl"
$cmd "$dir/log/init.log" pyhwr gmm-init-mono "scp:$data/feats.scp" "$data/text" "$dir/0.mdl"
"$(dirname "$0")/baum_welch.sh" --nj "$nj" --cmd "$cmd" --beam "$beam" "$data" "$dir" \
  "${passes[@]/%/ --variance-floor=$variance_floor --srand=$seed}"

#!/usr/bin/env bash
# Trains Gaussian character HMMs from a flat start, and leaves DIR/final.mdl.
# Usage: steps/train_gmm.sh [options] FEATS DIR
set -euo pipefail
nj=1                  # parallel jobs
cmd=run.py            # the job runner
num_gauss=32          # Gaussians per state
flat_iters=6          # passes with one Gaussian; after that, mixtures double every second pass
final_iters=4         # passes with all the Gaussians
states_per_frame=0.48 # a character's number of states, as a share of its mean length in frames
variance_floor=0.15   # as a fraction of a feature's global variance
beam=250              # the forward-backward pruning beam, in log-likelihood
seed=0                # for the directions in which Gaussians split
emission=gaussian     # or the kind of a plug-in's emission model
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 dir=$2

require_files "$data"/{feats.scp,text,utt2spk}
schedule=$(pyhwr gmm-schedule --num-gauss="$num_gauss" --flat-iters="$flat_iters" --final-iters="$final_iters" \
  --states-per-frame="$states_per_frame" --variance-floor="$variance_floor" --seed="$seed" --beam="$beam")
passes=()
while read -r options; do passes+=("$options"); done <<<"$schedule"

own "$dir"
$cmd "$dir/log/init.log" pyhwr gmm-init-mono --emission="$emission" --states-per-frame="$states_per_frame" \
  "scp:$data/feats.scp" "$data/text" "$dir/0.mdl"
rm -f "$dir/final.mdl"
"$(dirname "$0")/baum_welch.sh" --nj "$nj" --cmd "$cmd" --beam "$beam" "$data" "$dir" "${passes[@]}"

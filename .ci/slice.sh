#!/usr/bin/env bash
# Trains on a small slice of IAM-OnDB with the real recipe's steps, and fails if accuracy has dropped.
# Usage: .ci/slice.sh --corpus DIR --text DIR --work DIR [options]
set -euo pipefail
corpus=  # the folder with IAM-OnDB's downloads (required)
text=    # the folder with text for the language models (required)
floor=70 # the least word accuracy on the closed task, in per cent
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../utils/recipe.sh"
require corpus text
exp=$work/exp/gmm decode=$work/exp/gmm/decode_valid1_closed

features() {
  pyhwr subset-data-dir "$work/all/$1" "$2" "$work/data/$1"
  steps/make_feats.sh "${jobs[@]}" "$work/data/$1" "$work/feats/$1"
}

stage 0 data pyhwr prepare-iamondb "$corpus" "$work/all"
stage 1 lm --after data local/iamondb/make_lms.sh "$text" "$work/all" "$work/lm"
stage 2 feats_train --after data features train 400
stage 2 feats_valid1 --after data features valid1 50
stage 3 gmm --after feats_train steps/train_gmm.sh "${jobs[@]}" --num-gauss 4 --final-iters 2 "$work/feats/train" "$exp"
stage 4 graph --after gmm,lm pyhwr mkgraph --lm "$work/lm/closed.arpa" "$exp" "$exp/graph"
stage 5 decode --after graph,feats_valid1 steps/decode.sh "${jobs[@]}" --config recipes/conf/gmm_closed.conf \
  "$exp/final.mdl" "$exp/graph" "$work/feats/valid1" "$decode"
stage 6 score --after decode steps/score.sh --unit alnum-words --weights "$decode/search.conf" "$work/data/valid1" "$decode"

awk -v floor="$floor" '$1 == "%WER" { accuracy = 100 - $2 }
  END { printf "Word accuracy on the slice: %.1f%%; the floor is %s%%.\n", accuracy, floor; exit accuracy < floor }' "$decode/wer"

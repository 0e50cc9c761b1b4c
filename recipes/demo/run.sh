#!/usr/bin/env bash
# Trains and decodes on synthetic cursive ink, with the steps of the real recipes. It needs no data.
# The test sentences and writers are unseen in training.
# Stages: 0 data, 1 features, 2 training, 3 the language model and graph, 4 decoding, 5 scoring
# Usage: recipes/demo/run.sh --work DIR [options]
set -euo pipefail
train_lines=200 # ten lines by each synthetic writer
test_lines=50   # in the validation set, and in the test set
num_gauss=4     # Gaussians per state
flat_iters=6    # passes with one Gaussian
seed=0          # for the ink and for training
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
data=$work/data feats=$work/feats lang=$work/lang exp=$work/exp/gmm

train_lm() {
  pyhwr tokenize "$data/lm_text.txt" "$lang/tokens.txt"
  pyhwr lm-train --order=2 "$lang/tokens.txt" "$lang/bigram.arpa"
}

stage 0 data pyhwr make-synthetic-data --train-lines="$train_lines" --test-lines="$test_lines" --seed="$seed" "$data"

for set in train valid test; do
  stage 1 "feats_$set" --after data steps/make_feats.sh "${jobs[@]}" "$data/$set" "$feats/$set"
done

stage 2 gmm --after feats_train steps/train_gmm.sh "${jobs[@]}" \
  --num-gauss "$num_gauss" --flat-iters "$flat_iters" --final-iters 2 --seed "$seed" "$feats/train" "$exp"

stage 3 lm --after data train_lm
stage 3 graph --after gmm,lm pyhwr mkgraph --lm="$lang/bigram.arpa" "$exp/final.mdl" "$exp/graph"

for set in valid test; do
  stage 4 "decode_$set" --after "graph,feats_$set" \
    steps/decode.sh "${jobs[@]}" --acoustic-scale 0.05 --beam 30 \
    "$exp/final.mdl" "$exp/graph" "$feats/$set" "$exp/decode_${set}_open"
done

# The weights are tuned on the validation set, and applied unchanged to the test set.
stage 5 score_valid --after decode_valid steps/score.sh "$data/valid" "$exp/decode_valid_open"
stage 5 score_test --after decode_test,score_valid \
  steps/score.sh --weights "$exp/decode_valid_open/weights.conf" "$data/test" "$exp/decode_test_open"

if ((stop_stage >= 5)); then
  printf '\nOn synthetic ink:\n\n'
  pyhwr results "$work"
  printf '\nTest set: %s\n' "$(head -n 1 "$exp/decode_test_open/wer")"
fi

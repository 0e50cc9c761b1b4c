#!/usr/bin/env bash
# Trains on your own ink, scores writers that training never saw, and leaves WORK/recognizer.hwr for
# pyhwr recognize --model. docs/ink.md says how transcripts are found.
# Stages: 0 data, 1 features, 2 Gaussian HMMs, 3 the network, 4 language models, 5 decoding, 6 packing
# Usage: recipes/custom/run.sh --ink DIR --work DIR [options]
set -euo pipefail
ink=               # the folder of ink files with their transcripts (required)
text=              # a text file in the same language, or a folder of them, for a better language model
num_gauss=16       # Gaussians per state, where there is enough ink for them
epochs=0           # passes of a network over the ink; 0 for none. It needs PyTorch
from_english=false # start the network from the shipped one, whose non-commercial terms it then inherits
path_options=(ink text)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
require ink
data=$work/data feats=$work/feats lm=$work/lm gmm=$work/exp/gmm
((epochs == 0)) || pyhwr nnet-check
network_options=(--epochs="$epochs")
if $from_english; then
  ((epochs > 0)) || die "--from-english needs a network. Add --epochs 10."
  network_options+=(--start-from=english --learning-rate=0.001)
fi

# make_lm [TEXT]
make_lm() {
  local tokens=("$lm/train.tokens" ${1:+"$lm/text.tokens"})
  pyhwr tokenize --keyed=true "$data/train/text" "$lm/train.tokens"
  [[ -z $1 ]] || steps/tokenize_text.sh "$1" "$lm/text.tokens"
  steps/make_open_lm.sh "$lm" "${tokens[@]}"
}

# choose SYSTEM: sets `system` and its settings.
choose() {
  system=$1 exp=$work/exp/$1 search=recipes/conf/gmm_closed.conf
  [[ $1 == gmm ]] || search=recipes/conf/best_words.conf
  weights=$exp/decode_valid_open/weights.conf
}

# evaluate NUMBER SYSTEM: tunes the weights on the validation set, and applies them to the test set.
evaluate() {
  choose "$2"
  for set in valid test; do
    stage "$1" "decode_${system}_$set" --after "$system,graph,feats_$set" steps/decode.sh "${jobs[@]}" \
      --config "$search" "$exp/final.mdl" "$work/graph" "$feats/$set" "$exp/decode_${set}_open"
  done
  stage "$1" "score_${system}_valid" --after "decode_${system}_valid" steps/score.sh "$data/valid" "$exp/decode_valid_open"
  stage "$1" "score_${system}_test" --after "decode_${system}_test,score_${system}_valid" \
    steps/score.sh --weights "$weights" "$data/test" "$exp/decode_test_open"
}

word_errors() { awk '$1 == "%WER" { print $4 }' "$work/exp/$1/decode_valid_open/wer"; }

stage 0 data pyhwr prepare-ink-folder "$ink" "$data"

for set in train valid test; do
  # Time stamps are left out, so that the model also reads files that have none.
  stage 1 "feats_$set" --after data steps/make_feats.sh "${jobs[@]}" --frontend untimed "$data/$set" "$feats/$set"
done

stage 2 gmm --after feats_train steps/train_gmm.sh "${jobs[@]}" --num-gauss "$num_gauss" "$feats/train" "$gmm"

if ((epochs > 0)); then
  stage 3 align --after gmm steps/align.sh "${jobs[@]}" "$gmm/final.mdl" "$feats/train" "$gmm/ali_train"
  stage 3 network --after align steps/train_nnet.sh "${jobs[@]}" \
    "$gmm/final.mdl" "$feats/train" "$gmm/ali_train" "$work/exp/nnet" "${network_options[@]}"
  stage 3 nnet --after network pyhwr nnet-add-gaussians \
    "$work/exp/nnet/network.mdl" "scp:$feats/train/feats.scp" "$feats/train/text" "$work/exp/nnet/final.mdl"
fi

stage 4 lm --after data make_lm "$text"
stage 4 graph --after gmm,lm \
  pyhwr mkgraph --order=3 --lm="$lm/words.arpa" --speller="$lm/letters.arpa" "$gmm" "$work/graph"

evaluate 5 gmm
((epochs == 0)) || evaluate 5 nnet
if ((epochs > 0 && stop_stage >= 6)) && (($(word_errors gmm) < $(word_errors nnet))); then
  echo "The network reads the validation set worse, so the Gaussians are packed. More --epochs may help." >&2
  choose gmm
fi

stage 6 background --after data pyhwr train-background "scp:$data/train/ink.scp" "$work/background.mdl"
stage 6 pack --after "score_${system}_valid,background" \
  pyhwr pack-recognizer --config="$search" --config="$weights" --speller="$lm/letters.arpa" \
  --background="$work/background.mdl" "$exp/final.mdl" "$lm/words.arpa" "$work/recognizer.hwr"

((stop_stage < 5)) || pyhwr results "$work"
((stop_stage < 6)) || echo "Read ink with: pyhwr recognize --model $(printf %q "$work/recognizer.hwr") FILE"

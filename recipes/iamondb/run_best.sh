#!/usr/bin/env bash
# The best system on IAM-OnDB: a network over the baseline's alignments, with an open vocabulary.
# It leaves WORK/exp/best/recognizer.hwr for pyhwr recognize --model, and reuses the work of run.sh.
# Stages: 0 data, 1 language models, 2 features, 3 Gaussian models, 4 graphs, 5 alignment, 6 the network, in
#         two rounds, 7 the open graph, 8 decoding, 9 packing, 10 writer profiles in four folds
# Usage: recipes/iamondb/run_best.sh --corpus DIR --text TEXT --work DIR [options]
set -euo pipefail
corpus=          # the folder with IAM-OnDB's downloads, packed or not (required)
text=            # a text file for the language models, or a folder of them (required)
train_lines=     # train on only so many lines, evenly spread over the writers [all]
test_lines=      # decode only so many lines of each other set [all]
num_gauss=32     # Gaussians per state of the baseline
epochs=45        # passes of the network over the training set
more_epochs=12   # further passes, with synthetic lines of capitals, numbers and names; 0 for none
network_options= # more options of pyhwr nnet-train for both rounds, separated by spaces or commas
unknown_cost=4.0 # the graph cost of an unknown word, on top of its letters
path_options=(corpus text)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh
gmm=$work/exp/gmm best=$work/exp/best lm=$work/lm/open
read -ra extra <<<"${network_options//,/ }"
if runs_stage 6; then pyhwr nnet-check; fi

# add_gaussians NETWORK FEATS DIR: 1,500 lines are enough for two Gaussians per state.
add_gaussians() {
  subset_of "$2" 1500 "$3/subset"
  pyhwr nnet-add-gaussians "$1" "scp:$3/subset/feats.scp" "$3/subset/text" "$3/final.mdl"
}

# with_profiles WORK SET
with_profiles() {
  local/iamondb/writers/network.py "$1" "$2" | tee "$1/exp/best/profiles_$2.md"
}

prepare_data 0
train_lms 1
make_features 2 baseline
make_features 2 untimed
train_gmm 3 gmm baseline
make_graphs 4
align_train 5 gmm baseline

stage 6 network --after align_gmm \
  steps/train_nnet.sh "${jobs[@]}" "$gmm/final.mdl" "$work/data/train" "$gmm/ali_train" "$best" \
  --epochs="$epochs" ${extra[@]+"${extra[@]}"}
network=$best/network.mdl trained=network
if ((more_epochs > 0)); then
  stage 6 network_composed --after network \
    steps/train_nnet.sh "${jobs[@]}" "$gmm/final.mdl" "$work/data/train" "$gmm/ali_train" "$best/composed" \
    --start-from="$network" --epochs="$more_epochs" --frame-epochs=0 --composed=0.5 --learning-rate=0.003 \
    ${extra[@]+"${extra[@]}"}
  network=$best/composed/network.mdl trained=network_composed
fi
stage 6 best --after "$trained,feats_untimed_train" add_gaussians "$network" "$work/feats/untimed/train" "$best"

stage 7 lm_open --after lm steps/make_open_lm.sh "$lm" "$work/lm/text.tokens" "$work/lm/train.tokens"
stage 7 graph_open --after best,lm_open pyhwr mkgraph --lm="$lm/words.arpa" \
  --speller="$lm/letters.arpa" --unknown-cost="$unknown_cost" "$best" "$work/graph/open"

evaluate 8 best untimed chars $conf/best_chars.conf
evaluate 8 best untimed closed $conf/best_words.conf
evaluate 8 best untimed open $conf/best_words.conf

background=$work/exp/writer_id/background_portable.mdl
stage 9 background_portable --after data \
  pyhwr train-background --features=portable "scp:$work/data/train/ink.scp" "$background"
# The corpus writes # for what is crossed out. If the model may write it, words with long t-bars become #.
stage 9 pack_best --after score_best_valid1_open,background_portable \
  pyhwr pack-recognizer --config="$conf/best_words.conf" --config="$best/decode_valid1_open/weights.conf" \
  --speller="$lm/letters.arpa" --unknown-cost="$unknown_cost" --background="$background" --omit="#" \
  "$best/final.mdl" "$lm/words.arpa" "$best/recognizer.hwr"

for set in "${sets[@]:1}"; do
  stage 10 "profiles_best_$set" --after "pack_best,feats_untimed_$set" with_profiles "$work" "$set"
done

write_results 8
((stop_stage < 8)) || pyhwr results "$work"

#!/usr/bin/env bash
# The best system on IAM-OnDB: a network over the baseline's alignments, with an open vocabulary.
# It leaves WORK/exp/best/recognizer.hwr for pyhwr recognize --model, and reuses the work of run.sh.
# Stages: 0-4 as run.sh, 5 alignment, 6 the network, in two rounds, 7 graphs, 8 decoding,
#         9 packing, 10 writer profiles in four folds
# Usage: recipes/iamondb/run_best.sh --corpus DIR --text DIR --work DIR [options]
set -euo pipefail
corpus=          # the folder with IAM-OnDB's downloads, packed or not (required)
text=            # the folder with text for the language models (required)
num_gauss=32     # Gaussians for each state of the baseline
epochs=45        # passes of the network over the training set
more_epochs=12   # further passes, with composed lines of capitals, numbers and names; 0 for none
unknown_cost=4.0 # graph cost of spelling a word out
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh

((stage > 6 || stop_stage < 6)) || pyhwr nnet-check
train_baseline
gmm=$work/exp/gmm best=$work/exp/best
align_train 5 gmm baseline
stage 6 network --after align_gmm \
  steps/train_nnet.sh "${jobs[@]}" "$gmm/final.mdl" "$work/data/train" "$gmm/ali_train" "$best" --epochs="$epochs"
network=$best/network.mdl trained=network
if ((more_epochs > 0)); then
  stage 6 network_composed --after network \
    steps/train_nnet.sh "${jobs[@]}" "$gmm/final.mdl" "$work/data/train" "$gmm/ali_train" "$best/composed" \
    --start-from="$network" --epochs="$more_epochs" --frame-epochs=0 --composed=0.5 --learning-rate=0.003
  network=$best/composed/network.mdl trained=network_composed
fi
make_features untimed

# add_gaussians NETWORK FEATS DIR: a part of the lines is plenty for two Gaussians a state.
add_gaussians() {
  local lines
  lines=$(wc -l <"$2/text")
  pyhwr subset-data-dir "$2" $((lines < 1500 ? lines : 1500)) "$3/subset"
  pyhwr nnet-add-gaussians "$1" "scp:$3/subset/feats.scp" "$3/subset/text" "$3/final.mdl"
}
stage 6 best --after "$trained,feats_untimed_train" add_gaussians "$network" "$work/feats/untimed/train" "$best"

lm=$work/lm/open conf=recipes/conf
stage 7 lm_open --after lm steps/make_open_lm.sh "$lm" "$work/lm/text.tokens" "$work/lm/train.tokens"
stage 7 graph_open --after best,lm_open pyhwr mkgraph --order=3 --lm="$lm/words.arpa" \
  --speller="$lm/letters.arpa" --unknown-cost="$unknown_cost" "$best" "$work/graph/open"

evaluate 8 best untimed chars --config "$conf/best_chars.conf"
evaluate 8 best untimed closed --config "$conf/best_words.conf"
evaluate 8 best untimed open --config "$conf/best_words.conf"

background=$work/exp/writer_id/background_portable.mdl
stage 9 background_portable --after data \
  pyhwr train-background --features=portable "scp:$work/data/train/ink.scp" "$background"
# The corpus writes # for what is crossed out. Left in, it swallows words with long t-bars.
stage 9 pack_best --after score_best_valid1_open,background_portable \
  pyhwr pack-recognizer --config="$conf/best_words.conf" --config="$best/decode_valid1_open/weights.conf" \
  --speller="$lm/letters.arpa" --unknown-cost="$unknown_cost" --background="$background" --omit="#" \
  "$best/final.mdl" "$lm/words.arpa" "$best/recognizer.hwr"

with_profiles() {
  OMP_NUM_THREADS=1 local/iamondb/writers/network.py "$1" "$2" | tee "$1/exp/best/profiles_$2.md"
}
for set in "${sets[@]:1}"; do
  stage 10 "profiles_best_$set" --after "pack_best,feats_untimed_$set" with_profiles "$work" "$set"
done

((stop_stage < 8)) || pyhwr results "$work"

#!/usr/bin/env bash
# The baseline on IAM-OnDB: Gaussian HMMs on the papers' 24 features, from the downloads to a results table.
# Stages: 0 data, 1 language models, 2 features, 3 training, 4 graphs, 5 decoding characters,
#         6 decoding words, 7 trigram rescoring, 8 lattice oracle and alignments
# Usage: recipes/iamondb/run.sh --corpus DIR --text TEXT --work DIR [options]
set -euo pipefail
corpus=      # the folder with IAM-OnDB's downloads, packed or not (required)
text=        # a text file for the language models, or a folder of them (required)
train_lines= # train on only so many lines, evenly spread over the writers [all]
test_lines=  # decode only so many lines of each other set [all]
num_gauss=32 # Gaussians per state
path_options=(corpus text)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh
exp=$work/exp/gmm

# lattice_oracle DECODE TEXT
lattice_oracle() {
  gzip -dc "$1"/lat.*.gz | pyhwr lattice-oracle --tokenize=true --ignore-punctuation=true \
    --word-symbol-table="$1/words.txt" ark:- "ark:$2" | tee "$1/oracle_wer"
}

prepare_data 0
train_lms 1
make_features 2 baseline
train_gmm 3 gmm baseline
make_graphs 4
evaluate 5 gmm baseline chars $conf/gmm_chars.conf
evaluate 6 gmm baseline closed $conf/gmm_closed.conf

for set in "${sets[@]}"; do
  stage 7 "decode_gmm_${set}_closed_trigram" --after "decode_gmm_${set}_closed,lm" \
    steps/rescore.sh --cmd "$cmd" "$work/lm/closed.arpa" "$work/lm/closed_trigram.arpa" \
    "$exp/decode_${set}_closed" "$exp/decode_${set}_closed_trigram"
done
score_task 7 gmm closed_trigram

stage 8 oracle_gmm --after decode_gmm_valid2_closed lattice_oracle "$exp/decode_valid2_closed" "$work/data/valid2/text"
align_train 8 gmm baseline

write_results 5
((stop_stage < 5)) || pyhwr results "$work"

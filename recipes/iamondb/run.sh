#!/usr/bin/env bash
# The baseline on IAM-OnDB: Gaussian HMMs on the papers' 24 features, from the downloads to a results table.
# Stages: 0 data, 1 language models, 2 features, 3 training, 4 graphs, 5 decoding characters,
#         6 decoding words, 7 trigram rescoring, 8 lattice oracle and alignments
# Usage: recipes/iamondb/run.sh --corpus DIR --text DIR --work DIR [options]
set -euo pipefail
corpus=      # the folder with IAM-OnDB's downloads, packed or not (required)
text=        # the folder with text for the language models (required)
num_gauss=32 # Gaussians for each state
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh

train_baseline
evaluate_gmm gmm baseline

gmm=$work/exp/gmm
for set in "${sets[@]}"; do
  stage 7 "decode_gmm_${set}_closed_trigram" --after "decode_gmm_${set}_closed,lm" \
    steps/rescore.sh --cmd "$cmd" "$work/lm/closed.arpa" "$work/lm/closed_trigram.arpa" \
    "$gmm/decode_${set}_closed" "$gmm/decode_${set}_closed_trigram"
done
score_task 7 gmm closed_trigram

oracle() {
  gzip -dc "$1"/lat.*.gz | pyhwr lattice-oracle --tokenize=true --ignore-punctuation=true \
    --word-symbol-table="$1/words.txt" ark:- "ark:$2" | tee "$1/oracle_wer"
}
stage 8 oracle_gmm --after decode_gmm_valid2_closed oracle "$gmm/decode_valid2_closed" "$work/data/valid2/text"
align_train 8 gmm baseline

((stop_stage < 5)) || pyhwr results "$work"

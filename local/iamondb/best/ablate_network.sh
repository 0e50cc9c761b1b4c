#!/usr/bin/env bash
# What each part of the network's training is worth: small networks, each with one change, read valid1.
# Usage: local/iamondb/best/ablate_network.sh --corpus DIR --text TEXT --work DIR [options]
set -euo pipefail
corpus=   # the folder with IAM-OnDB's downloads, packed or not (required)
text=     # a text file for the language models, or a folder of them (required)
lines=600 # of the training set
epochs=20 # passes over them
only=     # the variants to run, between commas; else all
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../../utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh

prepare_data 0
sets=(valid1)
small=$work/data/train_$lines
stage 0 "data_$lines" --after data pyhwr subset-data-dir "$work/data/train" "$lines" "$small"

# variant NAME FRONTEND [OPTIONS OF pyhwr nnet-train]
variant() {
  local system=small_$1 frontend=$2 gmm=$work/exp/small_gmm_$2 feats=$work/feats/$2
  [[ -z $only || ,$only, == *,$1,* ]] || return 0
  shift 2
  stage 2 "feats_${frontend}_small" --after "data_$lines" \
    steps/make_feats.sh "${jobs[@]}" --frontend "$frontend" "$small" "$feats/small"
  stage 2 "feats_${frontend}_valid1" --after data \
    steps/make_feats.sh "${jobs[@]}" --frontend "$frontend" "$work/data/valid1" "$feats/valid1"
  stage 3 "small_gmm_$frontend" --after "feats_${frontend}_small" \
    steps/train_gmm.sh "${jobs[@]}" --num-gauss 4 --final-iters 2 "$feats/small" "$gmm"
  stage 3 "align_small_$frontend" --after "small_gmm_$frontend" \
    steps/align.sh "${jobs[@]}" "$gmm" "$feats/small" "$gmm/ali"
  stage 4 "$system" --after "align_small_$frontend" steps/train_nnet.sh "${jobs[@]}" "$gmm" "$small" "$gmm/ali" \
    "$work/exp/$system" --epochs="$epochs" --channels=96 --cells=64 --batch-frames=1500 "$@"
  stage 5 "graph_$system" --after "$system" pyhwr mkgraph "$work/exp/$system/network.mdl" "$work/exp/$system/graph"
  stage 5 "decode_${system}_valid1_chars" --after "graph_$system,feats_${frontend}_valid1" \
    steps/decode.sh "${jobs[@]}" --config $conf/best_chars.conf "$work/exp/$system/network.mdl" \
    "$work/exp/$system/graph" "$feats/valid1" "$work/exp/$system/decode_valid1_chars"
  score_task 6 "$system" chars
}

variant full untimed
variant another_seed untimed --srand=1
variant no_distortion untimed --distortion=0
variant no_sequence_criterion untimed --frame-epochs="$epochs"
variant no_lstms untimed --lstms=0
variant no_residual_convolutions untimed --blocks=0
variant composed untimed --composed=0.5
variant equalized equalized_smooth+untimed
variant subparts subpart+untimed

((stop_stage < 6)) || pyhwr results "$work"

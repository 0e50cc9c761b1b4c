# shellcheck shell=bash
# The stages that the IAM-OnDB recipes share. Source it after utils/recipe.sh.
#
#   $work/data/SET               ink and transcripts
#   $work/lm                     tokens and language models
#   $work/feats/FRONTEND/SET     features
#   $work/graph/TASK             search graphs
#   $work/exp/SYSTEM             final.mdl, and decode_SET_TASK/hyp.txt
# shellcheck disable=SC2154  # the options come from the recipe

# Stages 0 and 1. Sets `sets`, the sets to decode, with the tuning set first.
prepare_corpus() {
  require corpus text
  stage 0 data pyhwr prepare-iamondb "$corpus" "$work/data"
  stage 1 lm --after data local/iamondb/make_lms.sh "$text" "$work/data" "$work/lm"
  sets=(valid1 valid2)
  if [[ -f $work/data/test/text ]]; then
    sets+=(test)
  else
    echo "The test set's ink is not in $corpus, so only the validation sets are decoded." >&2
  fi
}

# make_features FRONTEND: stage 2.
make_features() {
  local set
  for set in train "${sets[@]}"; do
    stage 2 "feats_$1_$set" --after data \
      steps/make_feats.sh "${jobs[@]}" --frontend "$1" "$work/data/$set" "$work/feats/$1/$set"
  done
}

# train_gmm SYSTEM FRONTEND: stages 2 and 3.
train_gmm() {
  make_features "$2"
  stage 3 "$1" --after "feats_$2_train" \
    steps/train_gmm.sh "${jobs[@]}" --num-gauss "$num_gauss" "$work/feats/$2/train" "$work/exp/$1"
}

# Stages 0 to 4: the system `gmm`, and the graphs `chars` and `closed`, which suit every system.
train_baseline() {
  prepare_corpus
  train_gmm gmm baseline
  stage 4 graph_chars --after gmm pyhwr mkgraph "$work/exp/gmm" "$work/graph/chars"
  stage 4 graph_closed --after gmm,lm pyhwr mkgraph --lm "$work/lm/closed.arpa" "$work/exp/gmm" "$work/graph/closed"
}

# align_train NUMBER SYSTEM FRONTEND: leaves $work/exp/SYSTEM/ali_train.
align_train() {
  stage "$1" "align_$2" --after "$2" \
    steps/align.sh "${jobs[@]}" "$work/exp/$2/final.mdl" "$work/feats/$3/train" "$work/exp/$2/ali_train"
}

# score_task NUMBER SYSTEM TASK: tunes the weights on valid1's lattices, and applies them to every set.
score_task() {
  local number=$1 system=$2 task=$3 set unit=words weights=() tuned=
  case $task in
    chars) unit=chars ;;
    closed*) unit=alnum-words ;;
  esac
  for set in "${sets[@]}"; do
    stage "$number" "score_${system}_${set}_$task" --after "decode_${system}_${set}_$task$tuned" \
      steps/score.sh --unit "$unit" ${weights[@]+"${weights[@]}"} \
      "$work/data/$set" "$work/exp/$system/decode_${set}_$task"
    weights=(--weights "$work/exp/$system/decode_valid1_$task/weights.conf") tuned=,score_${system}_valid1_$task
  done
}

# evaluate NUMBER SYSTEM FRONTEND TASK [OPTIONS OF steps/decode.sh]: decodes and scores every set.
evaluate() {
  local number=$1 system=$2 frontend=$3 task=$4 set
  shift 4
  for set in "${sets[@]}"; do
    stage "$number" "decode_${system}_${set}_$task" --after "$system,graph_$task,feats_${frontend}_$set" \
      steps/decode.sh "${jobs[@]}" "$@" "$work/exp/$system/final.mdl" "$work/graph/$task" \
      "$work/feats/$frontend/$set" "$work/exp/$system/decode_${set}_$task"
  done
  score_task "$number" "$system" "$task"
}

# evaluate_gmm SYSTEM FRONTEND: stages 5 and 6, with the search settings that suit Gaussian models.
evaluate_gmm() {
  evaluate 5 "$1" "$2" chars --config recipes/conf/gmm_chars.conf
  evaluate 6 "$1" "$2" closed --config recipes/conf/gmm_closed.conf
}

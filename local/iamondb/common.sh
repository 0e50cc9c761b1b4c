# shellcheck shell=bash
# The stages that the IAM-OnDB recipes share. Source it after utils/recipe.sh.
# Each stage's function takes its number first. A SYSTEM is named KIND or KIND_FRONTEND.
#
#   $work/data/SET               ink and transcripts
#   $work/lm                     tokens and language models
#   $work/feats/FRONTEND/SET     features
#   $work/graph/TASK             search graphs
#   $work/exp/SYSTEM             final.mdl, and decode_SET_TASK/hyp.txt
# shellcheck disable=SC2154,SC2034  # the options come from the recipe, and the variables go to it

conf=recipes/conf

# parse_system SYSTEM: sets its `kind`, its `frontend`, and `gmm`, the Gaussian system on that front end.
parse_system() {
  [[ $1 =~ ^(gmm|vq[1-5])(_(.+))?$ ]] || die "'$1' is not a system. Try --help."
  kind=${BASH_REMATCH[1]} gmm=gmm${BASH_REMATCH[2]} frontend=${BASH_REMATCH[3]:-baseline}
}

# subset_of DATA COUNT NEW: all the lines, if there are no more than COUNT.
subset_of() {
  local lines
  lines=$(wc -l <"$1/text")
  pyhwr subset-data-dir "$1" $((lines < $2 ? lines : $2)) "$3"
}

# prepare_data NUMBER: also sets `sets`, the sets to decode, with the tuning set first.
prepare_data() {
  require corpus text
  stage "$1" data pyhwr prepare-iamondb ${train_lines:+"--train-lines=$train_lines"} \
    ${test_lines:+"--test-lines=$test_lines"} "$corpus" "$work/data"
  sets=(valid1 valid2)
  if [[ -f $work/data/test/text ]]; then
    sets+=(test)
  else
    echo "The test set's ink is not in $corpus, so only the validation sets are decoded." >&2
  fi
}

# train_lms NUMBER
train_lms() {
  stage "$1" lm --after data local/iamondb/make_lms.sh "$text" "$work/data" "$work/lm"
}

# make_features NUMBER FRONTEND
make_features() {
  local set
  for set in train "${sets[@]}"; do
    stage "$1" "feats_$2_$set" --after data \
      steps/make_feats.sh "${jobs[@]}" --frontend "$2" "$work/data/$set" "$work/feats/$2/$set"
  done
}

# train_gmm NUMBER SYSTEM FRONTEND
train_gmm() {
  stage "$1" "$2" --after "feats_$3_train" \
    steps/train_gmm.sh "${jobs[@]}" --num-gauss "$num_gauss" "$work/feats/$3/train" "$work/exp/$2"
}

# make_graphs NUMBER: for the tasks `chars` and `closed`. They suit every system.
make_graphs() {
  stage "$1" graph_chars --after gmm pyhwr mkgraph "$work/exp/gmm" "$work/graph/chars"
  stage "$1" graph_closed --after gmm,lm \
    pyhwr mkgraph --lm "$work/lm/closed.arpa" "$work/exp/gmm" "$work/graph/closed"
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

# evaluate NUMBER SYSTEM FRONTEND TASK SEARCH-CONF: decodes and scores every set.
evaluate() {
  local number=$1 system=$2 frontend=$3 task=$4 search=$5 set
  for set in "${sets[@]}"; do
    stage "$number" "decode_${system}_${set}_$task" --after "$system,graph_$task,feats_${frontend}_$set" \
      steps/decode.sh "${jobs[@]}" --config "$search" "$work/exp/$system/final.mdl" "$work/graph/$task" \
      "$work/feats/$frontend/$set" "$work/exp/$system/decode_${set}_$task"
  done
  score_task "$number" "$system" "$task"
}

# write_results NUMBER: leaves $work/results.tsv, unless the run stops before this stage.
write_results() {
  ((stop_stage < $1)) || local/iamondb/write_results.py "$work"
}

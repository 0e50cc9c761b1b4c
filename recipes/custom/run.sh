#!/usr/bin/env bash
# Trains on your own ink or features, and scores writers that training never saw. From ink, it leaves
# WORK/recognizer.hwr for pyhwr recognize --model, and the test figure is that file's. See docs/experiments.md.
# Stages: 0 data, 1 features, 2 Gaussian HMMs, 3 the network, 4 language models, 5 tuning, 6 packing, 7 testing
# Usage: recipes/custom/run.sh (--ink DIR | --data DIR) --work DIR [options]
set -euo pipefail
ink=               # a folder of ink files with their transcripts
data=              # or else a data directory, with ink or with features of any kind
text=              # a text file in the same language, or a folder of them, for a better language model
frontend=          # how features are computed from the ink [any_ink, unless --data has features]
seed=0             # chooses the writers that are held out
folds=0            # cross-validate over this many folds of writers; 0 for a single split
train_list=        # the keys, files or writers to train on, one per line [all that no other list names]
valid_list=        # those to tune on [a tenth of the training set]
test_list=         # those to test on [a tenth of the lines]
num_gauss=16       # Gaussians per state, where there is enough ink for them
search=            # a file of steps/decode.sh's options for the Gaussians [recipes/conf/gmm_closed.conf]
epochs=0           # passes of a network over the ink; 0 for none. It needs PyTorch
from_english=false # start the network from the shipped one, whose non-commercial terms it then inherits
path_options=(ink data text train_list valid_list test_list search)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"

[[ -n $ink$data && (-z $ink || -z $data) ]] || die "give either --ink or --data. Try --help."
[[ $folds =~ ^(0|[1-9][0-9]*)$ && $epochs =~ ^[0-9]+$ ]] || die "--folds and --epochs take whole numbers."
for file in "$text" "$search"; do [[ -z $file || -e $file ]] || die "cannot find $file."; done
[[ -n $frontend || (-n $data && -f $data/feats.scp) ]] || frontend=any_ink
[[ $frontend != [!/]*.json ]] || frontend=$CALLER_DIR/$frontend
[[ -z $frontend ]] || settings=$(pyhwr show-frontend "$frontend")
[[ -n $frontend || $epochs == 0 ]] || die "the network learns from ink, not from stored features. Add --frontend."
[[ $epochs == 0 || $settings != *'"speed": true'* ]] || die "the network reads no times. Add +untimed to --frontend."
((epochs == 0)) || pyhwr nnet-check
network_options=(--epochs="$epochs")
if $from_english; then
  ((epochs > 0)) || die "--from-english needs a network. Add --epochs 10."
  network_options+=(--start-from=english --learning-rate=0.001)
fi

# make_sets COMMAND...: the scp files of --data may hold paths from the folder in which the recipe started.
make_sets() {
  (cd "$CALLER_DIR" && "$@")
  rm -f "$work"/exp/{gmm,nnet,recognizer}/decode_*/hyp.txt
}

# make_lm DIR TEXT TRAIN VALID TEST: no passage of the held-out transcripts gets into the models.
make_lm() {
  {
    pyhwr tokenize --keyed=true "$3/text" -
    [[ -z $2 ]] || steps/tokenize_text.sh "$2" -
  } | pyhwr lm-hold-out --transcripts="$4/text" --transcripts="$5/text" - "$1/train.tokens"
  steps/make_open_lm.sh "$1" "$1/train.tokens"
  pyhwr text-coverage "$1/words.arpa" "${@:3}" >"$1/coverage.md"
}

# choose SYSTEM: sets `system`, its `model`, its search settings `conf`, and its tuned `weights`.
choose() {
  system=$1 model=$work/exp/$1${n:+/fold$n}/final.mdl weights=$work/exp/$1/decode_valid${n}_open/weights.conf
  conf=${search:-recipes/conf/gmm_closed.conf}
  [[ $1 == gmm ]] || conf=recipes/conf/best_words.conf
}

# decode NUMBER SET [OPTION-OF-score.sh...]: with the chosen system.
decode() {
  local dir=$work/exp/$system/decode_$2_open tuned=
  [[ $# == 2 ]] || tuned=,score_${system}_valid$n
  stage "$1" "decode_${system}_$2" --after "$system$n,graph$n${frontend:+,feats_$2}" \
    steps/decode.sh "${jobs[@]}" --config "$conf" "$model" "$work/graph$n" "$feats/$2" "$dir"
  stage "$1" "score_${system}_$2" --after "decode_${system}_$2$tuned" steps/score.sh "${@:3}" "$work/data/$2" "$dir"
}

word_errors() { awk '$1 == "%WER" { print $4 }' "$work/exp/$1/decode_valid${n}_open/wer"; }

# experiment N: trains and tests on the sets trainN, validN and testN. Without folds, N is empty.
experiment() {
  local n=$1 set feats=$work/data
  local gmm=$work/exp/gmm${n:+/fold$n} nnet=$work/exp/nnet${n:+/fold$n} lm=$work/lm$n

  if [[ -n $frontend ]]; then
    feats=$work/feats
    for set in {train,valid,test}"$n"; do
      stage 1 "feats_$set" --after data \
        steps/make_feats.sh "${jobs[@]}" --frontend "$frontend" "$work/data/$set" "$feats/$set"
    done
  fi

  stage 2 "gmm$n" --after "data${frontend:+,feats_train$n}" \
    steps/train_gmm.sh "${jobs[@]}" --num-gauss "$num_gauss" "$feats/train$n" "$gmm"

  if ((epochs > 0)); then
    stage 3 "align$n" --after "gmm$n" steps/align.sh "${jobs[@]}" "$gmm/final.mdl" "$feats/train$n" "$gmm/ali_train"
    stage 3 "network$n" --after "align$n" steps/train_nnet.sh "${jobs[@]}" \
      "$gmm/final.mdl" "$feats/train$n" "$gmm/ali_train" "$nnet" "${network_options[@]}"
    stage 3 "nnet$n" --after "network$n" pyhwr nnet-add-gaussians \
      "$nnet/network.mdl" "scp:$feats/train$n/feats.scp" "$feats/train$n/text" "$nnet/final.mdl"
  fi

  stage 4 "lm$n" --after data make_lm "$lm" "$text" "$work/data/"{train,valid,test}"$n"
  stage 4 "graph$n" --after "gmm$n,lm$n" \
    pyhwr mkgraph --lm="$lm/words.arpa" --speller="$lm/letters.arpa" "$gmm" "$work/graph$n"

  choose gmm
  decode 5 "valid$n"
  if ((epochs > 0)); then
    choose nnet
    decode 5 "valid$n"
    if ((stop_stage >= 6)) && (($(word_errors gmm) < $(word_errors nnet))); then
      echo "The network reads the validation set worse, so the Gaussians are packed. More --epochs may help." >&2
      choose gmm
    fi
  fi

  if [[ -z $frontend ]]; then # nothing tells how to compute such features from new ink, so nothing is packed
    decode 7 "test$n" --weights "$weights"
    return
  fi
  stage 6 "background$n" --after data \
    pyhwr train-background "scp:$work/data/train$n/ink.scp" "$work/background$n.mdl"
  stage 6 "pack$n" --after "score_${system}_valid$n,background$n" \
    pyhwr pack-recognizer --sizes=one --config="$conf" --config="$weights" --speller="$lm/letters.arpa" \
    --background="$work/background$n.mdl" "$model" "$lm/words.arpa" "$work/recognizer$n.hwr"
  stage 7 "test$n" --after "pack$n" steps/recognize.sh "${jobs[@]}" \
    "$work/recognizer$n.hwr" "$work/data/test$n" "$work/exp/recognizer/decode_test${n}_open"
}

source=(prepare-ink-folder "$ink")
[[ -z $data ]] || source=(split-train-test "$data")
stage 0 data make_sets pyhwr "${source[@]}" "$work/data" --seed="$seed" --folds="$folds" \
  ${train_list:+"--train-list=$train_list"} ${valid_list:+"--valid-list=$valid_list"} \
  ${test_list:+"--test-list=$test_list"}

numbers=("")
((folds == 0)) || read -ra numbers <<<"$(seq -s ' ' "$folds")"
for number in "${numbers[@]}"; do experiment "$number"; done

if ((stop_stage >= 5)); then
  {
    pyhwr results "$work"
    for number in "${numbers[@]}"; do echo && cat "$work/lm$number/coverage.md"; done
  } | tee "$work/results.md"
fi
if [[ -n $frontend ]] && ((stop_stage >= 6)); then
  printf '\nRead ink with: pyhwr recognize --model %q FILE\n' "$work/recognizer${numbers[0]}.hwr"
fi

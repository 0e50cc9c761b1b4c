#!/usr/bin/env bash
# Builds the shipped English model, WORK/english.hwr, from IAM-OnDB, UNIPEN and text of all ages.
# It trains an earlier network further, in rounds. Each round repairs UNIPEN's labels with the network so far.
# A run that was stopped resumes at its last epoch, and a round can be added to --epochs later.
# Stages: 0 data, 1 synthetic text, 2 language models, 3 the rounds, 4 packing and tuning, 5 validation,
#         6 the test sets, with --test true
# Usage: recipes/english/run.sh --corpus DIR --unipen DIR --text DIR --modern-text DIR --work DIR [options]
set -euo pipefail
corpus=                # the folder with IAM-OnDB's downloads, packed or not (required)
unipen=                # UNIPEN's release train_r01_v07, packed or not (required)
text=                  # a text file for the language models, or a folder of them (required)
modern_text=           # the same, for today's English (required)
start_from=            # a packed recogniser, such as that of run_best.sh [the shipped one]
epochs="2 14"          # the epochs of each round
lstms=3                # the network gets more LSTM layers if it has fewer
cells=192              # and more cells in each
shares="1 0.35 0.2 0.2" # what an epoch takes of IAM-OnDB, and of UNIPEN's lines, words and characters
synthetic_lines=3000   # lines of dates, codes and signs that each epoch sets in real characters
fragments=150000       # such lines of text, for the language models and for that ink
first_max_cost=6       # nats per character at which the first round drops a label; later rounds take 3
neural_lm=             # also report whole pages rescored with this model, as in pyhwr recognize
test=false             # also read the test sets; do so once, when the model is frozen
path_options=(corpus unipen text modern_text start_from)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/english/stages.sh
. local/english/stages.sh
require corpus unipen text modern_text
[[ $epochs =~ ^[1-9][0-9]*(\ +[1-9][0-9]*)*$ ]] || die "--epochs takes a number for each round, such as \"1 5\"."
read -ra share <<<"$shares"
((${#share[@]} == 4)) || die "--shares takes four numbers, such as \"1 0.5 0.3 0.3\"."
if runs_stage 3; then pyhwr nnet-check; fi
iam=$work/data/iamondb tablets=$work/data/unipen lm=$work/lm start_from=${start_from:-english}
find_texts "$text" "$modern_text"

stage 0 iamondb prepare_iamondb "$corpus" "$iam"
stage 0 unipen pyhwr prepare-unipen "$unipen" "$tablets"

stage 1 ink_text local/english/make_fragments.py --for-ink --lines="$fragments" "${texts[@]}" "$lm/ink_text.txt"
stage 1 fragments local/english/make_fragments.py --lines="$fragments" "${texts[@]}" "$lm/fragments.txt"

stage 2 lm --after iamondb,fragments local/english/make_lm.py --fragments="$lm/fragments.txt" \
  --train="$iam/train/text" --tune="$iam/valid1/text" "${texts[@]}" "$lm"

network=$start_from trained=unipen round=0
for count in $epochs; do
  dir=$work/exp/round$((++round))
  for task in lines words; do
    stage 3 "repair${round}_$task" --after "$trained" steps/repair_labels.sh "${jobs[@]}" \
      --max-cost "$((round > 1 ? 3 : first_max_cost))" "$network" "$tablets/train_$task" "$dir/$task"
  done
  # An epoch takes a share of each source, so that no kind of ink drowns the others.
  stage 3 "round$round" --after "iamondb,ink_text,repair${round}_lines,repair${round}_words" \
    train_round "${jobs[@]}" "$dir" --epochs="$count" --srand="$round" --lstms="$lstms" --cells="$cells" \
    --synthetic-text="$lm/ink_text.txt" --synthetic-lines="$synthetic_lines" "$network" \
    "$iam/train_clean:${share[0]}" "$dir/lines:${share[1]}" "$dir/words:${share[2]}" \
    "$tablets/train_characters:${share[3]}"
  network=$dir/network.mdl trained=round$round
done

tuning=("$iam/valid1" "$tablets"/valid_{lines,words,characters})
# The earlier model's mixture is kept, so that old and new profiles can be compared.
stage 4 backend --after "iamondb,repair${round}_lines" \
  pyhwr train-backend "$start_from" "$iam/train" "$dir/lines" "$work/exp/background.mdl"
stage 4 pack --after "$trained,lm,backend" \
  pack "$network" "$work/exp/background.mdl" "$lm" "$work/exp/packed" "$iam/train_clean" "$dir/lines"
stage 4 tune --after pack local/english/tune.py "$work/exp/packed/untuned.hwr" "${tuning[@]}" "$work/english.hwr"

stage 5 validate --after tune \
  local/english/evaluate.py "$work/english.hwr" "${tuning[@]}" "$iam/valid2" "$work/results/valid"
pages=(local/english/evaluate_pages.py ${neural_lm:+--neural-lm="$neural_lm"} "$work/english.hwr" "$corpus")
stage 5 valid_pages --after tune "${pages[@]}" "$iam/valid2" "$work/results/valid_pages.tsv"
stage 5 profiles --after tune \
  local/english/evaluate_profiles.py "$work/english.hwr" "${tuning[@]:0:3}" "$work/results/profiles.tsv"
stage 5 search --after tune \
  local/search/evaluate.py --model="$work/english.hwr" "$iam/valid2" "$iam/train" "$work/results/search.tsv"
if $test; then
  stage 6 test --after tune \
    local/english/evaluate.py "$work/english.hwr" "$tablets"/test_{lines,words,characters} "$work/results/test"
  if [[ -d $iam/test ]]; then
    stage 6 test_pages --after tune "${pages[@]}" "$iam/test" "$work/results/test_pages.tsv"
  fi
fi

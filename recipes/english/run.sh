#!/usr/bin/env bash
# Builds the shipped model, WORK/english.hwr, from whiteboard, tablet and notebook ink, and text in eight languages.
# It trains an earlier network further, in rounds. Each round repairs UNIPEN's labels with the network so far.
# A run that was stopped resumes at its last epoch, and a round can be added to --epochs later.
# Stages: 0 data, 1 synthetic text, 2 the English pack, 3 the rounds, 4 the other packs, packing and tuning,
#         5 validation, 6 the test sets, with --test true
# Usage: recipes/english/run.sh --corpus DIR --unipen DIR --text DIR --modern-text DIR --work DIR [options]
set -euo pipefail
corpus=                             # the folder with IAM-OnDB's downloads, packed or not (required)
unipen=                             # UNIPEN's release train_r01_v07, packed or not (required)
text=                               # a text file for the English pack, or a folder of them (required)
modern_text=                        # the same, for today's English (required)
notebooks=                          # the notebooks' labelled lines; it goes with --accents and --signs
accents=                            # the Vietnamese lines
signs=                              # CROHME, Detexify and Omniglot
languages=                          # a folder of text for each other language, named by its code
notes=                              # more whole pages to report on, with their PAGES.tsv
start_from=                         # a packed recogniser, such as that of run_best.sh [the shipped one]
epochs=                             # the epochs of each round, such as "2 14" [7]
learning_rate=0.002                 # at its peak
lstms=3                             # the network gets more LSTM layers if it has fewer
cells=192                           # and more cells in each
shares="0.2 0.065 0.03 0.045"       # what an epoch takes of IAM-OnDB, and of UNIPEN's lines, words and characters
note_shares="0.9 0.13 0.4 0.06"     # and of the notebooks, the Vietnamese lines, the formulas and the signs
synthetic_lines=4200                # lines that each epoch pastes together from real glyphs
fragments=60000                     # dates, codes and signs, for the language models and for that ink
first_max_cost=6                    # nats per character at which the first round drops a label; later rounds take 3
neural_lm=                          # also report whole pages rescored with this model, as in pyhwr recognize
neural_every=4                      # and take one in so many of valid2's pages for that, since it is slow
test=false                          # also read the test sets; do so once, when the model is frozen
path_options=(corpus unipen text modern_text notebooks accents signs languages notes start_from)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/english/stages.sh
. local/english/stages.sh
require corpus unipen text modern_text
[[ -z $notebooks$accents$signs ]] || require notebooks accents signs
epochs=${epochs:-7}
[[ $epochs =~ ^[1-9][0-9]*(\ +[1-9][0-9]*)*$ ]] || die "--epochs takes a number for each round, such as \"1 5\"."
read -ra share <<<"$shares $note_shares"
((${#share[@]} == 8)) || die "--shares and --note-shares take four numbers each, such as \"1 0.5 0.3 0.3\"."
if runs_stage 3; then pyhwr nnet-check; fi
iam=$work/data/iamondb tablets=$work/data/unipen real=$work/data/notes lm=$work/lm start_from=${start_from:-english}
find_texts "$text" "$modern_text"
find_languages "$languages"

stage 0 iamondb prepare_iamondb "$corpus" "$iam"
stage 0 unipen pyhwr prepare-unipen "$unipen" "$tablets"
ink=iamondb note_ink=() note_text=() tuning=("$iam/valid1" "$tablets"/valid_{lines,words,characters})
if [[ -n $notebooks ]]; then
  stage 0 notes local/english/prepare_notes.py "$notebooks" "$accents" "$signs" "$real"
  ink+=,notes note_text=(--notebooks "$real"/notebooks_{train,valid}) tuning+=("$real"/{notebooks,vietnamese}_valid)
  note_ink=(--letters=ỵỴ "$real/notebooks_train:${share[4]}" "$real/vietnamese_train:${share[5]}"
    "$real/maths:${share[6]}" "$real/signs:${share[7]}")
fi

stage 1 ink_text local/english/make_fragments.py --for-ink --lines="$((fragments * 5 / 2))" \
  "${foreign_texts[@]/#/--foreign=}" "${texts[@]}" "$lm/ink_text.txt"
stage 1 fragments local/english/make_fragments.py --lines="$fragments" "${texts[@]}" "$lm/fragments.txt"

stage 2 en --after "$ink,fragments" local/english/make_lm.py --fragments="$lm/fragments.txt" \
  --whiteboards "$iam"/{train,valid1} "${note_text[@]}" "${texts[@]}" "$lm/en.pack"

network=$start_from trained=unipen round=0
for count in $epochs; do
  dir=$work/exp/round$((++round))
  for task in lines words; do
    stage 3 "repair${round}_$task" --after "$trained" steps/repair_labels.sh "${jobs[@]}" \
      --max-cost "$((round > 1 ? 3 : first_max_cost))" "$network" "$tablets/train_$task" "$dir/$task"
  done
  # An epoch takes a share of each source, so that no kind of ink drowns the others.
  stage 3 "round$round" --after "$ink,ink_text,repair${round}_lines,repair${round}_words" \
    train_round "${jobs[@]}" "$dir" --epochs="$count" --srand="$round" --learning-rate="$learning_rate" \
    --marks --lstms="$lstms" --cells="$cells" --synthetic-text="$lm/ink_text.txt" --synthetic-lines="$synthetic_lines" \
    "$network" "${note_ink[@]}" "$iam/train_clean:${share[0]}" "$dir/lines:${share[1]}" \
    "$dir/words:${share[2]}" "$tablets/train_characters:${share[3]}"
  network=$dir/network.mdl trained=round$round
done

packed=$work/exp/packed pack=(local/english/pack.py --fragments="$lm/fragments.txt")
stage 4 gaussians --after "$trained" add_gaussians "$network" "$packed" "$iam/train_clean" "$dir/lines" \
  ${notebooks:+"$real/notebooks_train" "$real/vietnamese_train"}
stage 4 english_only --after gaussians,en "${pack[@]}" "$packed/final.mdl" "$lm/en.pack" "$packed/english_only.hwr"
packs=("$lm/en.pack") made=english_only
for code in "${codes[@]}"; do
  stage 4 "$code" --after english_only \
    make_language "$packed/english_only.hwr" "$languages/$code" "$real" "$lm/$code.pack"
  packs+=("$lm/$code.pack") made+=,$code
done
# The earlier model's mixture is kept, so that old and new profiles can be compared.
stage 4 pack --after "$made" \
  "${pack[@]}" --background="$start_from" "$packed/final.mdl" "${packs[@]}" "$packed/untuned.hwr"
stage 4 weights --after pack local/english/tune.py "$packed/untuned.hwr" "${tuning[@]}" "$packed/tuned.hwr"
stage 4 tune --after weights local/search/tune.py --model="$packed/tuned.hwr" "$iam"/{valid1,train} "$work/english.hwr"

stage 5 validate --after tune \
  local/english/evaluate.py "$work/english.hwr" "${tuning[@]}" "$iam/valid2" "$work/results/valid"
pages=(local/english/evaluate_pages.py "$work/english.hwr" "$corpus")
stage 5 valid_pages --after tune "${pages[@]}" "$iam/valid2" "$work/results/valid_pages.tsv"
if [[ -n $neural_lm ]]; then
  stage 5 neural --after tune "${pages[@]}" --neural-lm="$neural_lm" --every="$neural_every" \
    "$iam/valid2" "$work/results/neural.tsv"
fi
stage 5 profiles --after tune \
  local/english/evaluate_profiles.py "$work/english.hwr" "$iam/valid2" "${tuning[@]:1:2}" \
  ${notebooks:+"$real/notebooks_valid"} "$work/results/profiles.tsv"
stage 5 search --after tune \
  local/search/evaluate.py --model="$work/english.hwr" "$iam/valid2" "$iam/train" "$work/results/search.tsv"
if $test; then
  tests=("$tablets"/test_* ${notebooks:+"$real/vietnamese_test"})
  if [[ -d $iam/test ]]; then
    tests+=("$iam/test")
    stage 6 test_pages --after tune "${pages[@]}" "$iam/test" "$work/results/test_pages.tsv"
    [[ -z $neural_lm ]] || stage 6 test_neural --after tune "${pages[@]}" --neural-lm="$neural_lm" --every=6 \
      "$iam/test" "$work/results/test_neural.tsv"
  fi
  stage 6 test --after tune local/english/evaluate.py "$work/english.hwr" "${tests[@]}" "$work/results/test"
  if [[ -n $notes || -d $notebooks/pages ]]; then
    stage 6 note_pages --after tune local/english/evaluate_notes.py "$work/english.hwr" \
      ${notes:+"$notes"} ${notebooks:+"$notebooks/pages"} "$work/results/notes.tsv"
  fi
fi

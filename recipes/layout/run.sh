#!/usr/bin/env bash
# Trains the stroke classifier that finds the writing, the formulas and the lines on a page. It needs PyTorch.
# The result is WORK/layout.hwr, which ships as pyhwr/models/layout.hwr.
# Usage: recipes/layout/run.sh --corpus DIR --tablet DIR --drawings DIR --work DIR [options]
set -euo pipefail
corpus=         # the folder with IAM-OnDB's downloads (required)
tablet=         # the folder that pyhwr prepare-unipen made (required)
drawings=       # the folder of drawings and flowcharts, as in docs/pages.md (required)
notes=          # the folder that local/english/prepare_notes.py made; without it, no formula is learnt
notebooks=      # the notebooks' labelled pages; it goes with --notes
pages=26000     # synthetic pages to train on
tidy_pages=2800 # more of them, in a font or with simplified strokes
real_pages=1400 # varied parts of the notebooks' training pages
valid_pages=600 # synthetic pages of the validation sets' ink
measured=300    # formulas and columns of each kind, for the report
epochs=6        # passes over the pages
seed=0          # for the pages and for training
path_options=(corpus tablet drawings notes notebooks)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
require corpus tablet drawings
[[ -z $notes$notebooks ]] || require notes notebooks
data=$work/data model=$work/layout.hwr

stage 0 data pyhwr prepare-iamondb "$corpus" "$data"

make=(local/layout/make_pages.py ${notes:+--notes "$notes"}) ink=("$tablet" "$drawings")
stage 1 layout_pages --after data "${make[@]}" \
  --pages "$pages" --seed "$seed" "$data/train" "${ink[@]}" "$work/layout_train.npz"
stage 1 layout_tidy_pages --after data "${make[@]}" \
  --tidy --pages "$tidy_pages" --seed "$((seed + 2))" "$data/train" "${ink[@]}" "$work/layout_tidy.npz"
stage 1 layout_valid_pages --after data "${make[@]}" \
  --part valid --pages "$valid_pages" --seed 1 "$data/valid1" "${ink[@]}" "$work/layout_valid.npz"

made=layout_pages,layout_tidy_pages,layout_valid_pages sets=("$work"/layout_{valid,train,tidy}.npz)
train=(local/layout/train.py --epochs "$epochs" --seed "$seed")
if [[ -n $notebooks ]]; then
  stage 1 layout_real_pages --after data "${make[@]}" --notebooks "$notebooks" \
    --pages "$real_pages" --seed "$((seed + 3))" "$data/train" "${ink[@]}" "$work/layout_real.npz"
  stage 2 layout_classifier --after "$made,layout_real_pages" \
    "${train[@]}" "$work/classifier.hwr" "${sets[@]}" "$work/layout_real.npz"
  stage 2 layout_model --after layout_classifier local/layout/headings.py "$notebooks" "$work/classifier.hwr" "$model"
  stage 3 layout_formulas --after layout_model \
    local/layout/measure_formulas.py --weights "$model" --part test --count "$measured" \
    "$data/valid2" "$tablet" "$notes" "$notebooks"
else
  stage 2 layout_model --after "$made" "${train[@]}" "$model" "${sets[@]}"
fi

stage 3 layout_strokes --after layout_model \
  local/layout/measure_strokes.py --weights "$model" "$drawings" "$tablet"
stage 3 layout_lines --after layout_model \
  local/layout/measure_lines.py --weights "$model" "$corpus" "$data/valid2"

#!/usr/bin/env bash
# Trains the stroke classifier that finds the writing and the lines on a page. It needs PyTorch.
# The result is WORK/layout.hwr, which ships as pyhwr/models/layout.hwr.
# Usage: recipes/layout/run.sh --corpus DIR --tablet DIR --drawings DIR --work DIR [options]
set -euo pipefail
corpus=         # the folder with IAM-OnDB's downloads (required)
tablet=         # the folder that pyhwr prepare-unipen made (required)
drawings=       # the folder of drawings and flowcharts, as in docs/pages.md (required)
pages=19000     # synthetic pages to train on
tidy_pages=2500 # more of them, in a font or with simplified strokes
valid_pages=500 # synthetic pages of the validation sets' ink
epochs=6        # passes over the pages
seed=0          # for the pages and for training
path_options=(corpus tablet drawings)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
require corpus tablet drawings
data=$work/data model=$work/layout.hwr

stage 0 data pyhwr prepare-iamondb "$corpus" "$data"

stage 1 layout_pages --after data local/layout/make_pages.py \
  --pages "$pages" --seed "$seed" "$data/train" "$tablet" "$drawings" "$work/layout_train.npz"
stage 1 layout_tidy_pages --after data local/layout/make_pages.py \
  --tidy --pages "$tidy_pages" --seed "$((seed + 2))" "$data/train" "$tablet" "$drawings" "$work/layout_tidy.npz"
stage 1 layout_valid_pages --after data local/layout/make_pages.py \
  --part valid --pages "$valid_pages" --seed 1 "$data/valid1" "$tablet" "$drawings" "$work/layout_valid.npz"

stage 2 layout_model --after layout_pages,layout_tidy_pages,layout_valid_pages local/layout/train.py \
  --epochs "$epochs" --seed "$seed" "$model" "$work/layout_valid.npz" "$work/layout_train.npz" "$work/layout_tidy.npz"

stage 3 layout_strokes --after layout_model \
  local/layout/measure_strokes.py --weights "$model" "$drawings" "$tablet"
stage 3 layout_lines --after layout_model \
  local/layout/measure_lines.py --weights "$model" "$corpus" "$data/valid2"

#!/usr/bin/env bash
# Trains the writer embedding, and measures it on boards that several people share. It needs PyTorch.
# The result is WORK/writers.hwr, which ships as pyhwr/models/writers.hwr.
# Stages: 0 data, 1 training, 2 tuning, 3 the report
# Usage: recipes/boards/run.sh --corpus DIR --tablet DIR --notes DIR --work DIR [options]
set -euo pipefail
corpus=    # the folder with IAM-OnDB's downloads (required)
tablet=    # the folder that pyhwr prepare-unipen made (required)
notes=     # the folder that local/english/prepare_notes.py made (required)
steps=8000 # of training, each on 64 excerpts
boards=500 # composed from each set that is reported on
seed=0     # for training
path_options=(corpus tablet notes)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
require corpus tablet notes
data=$work/data model=$work/writers.hwr

# A quarter of CROHME's formulas do not say who wrote them.
named_formulas() {
  grep -v '^crohme_none-' "$1/text" | pyhwr subset-data-dir --utt-list=- "$1" "$2"
}

stage 0 data pyhwr prepare-iamondb "$corpus" "$data"
stage 0 formulas named_formulas "$notes/formulas_train" "$work/formulas"

stage 1 embedding --after data,formulas local/writers/train.py --steps "$steps" --seed "$seed" \
  "$data/train:0.3" "$tablet/train_lines:0.27" "$tablet/train_words:0.17" "$notes/vietnamese_train:0.14" \
  "$notes/notebooks_train:0.04" "$work/formulas:0.08" "$work/untuned.hwr"

stage 2 scoring --after embedding local/writers/tune.py "$work/untuned.hwr" \
  "$data/valid1" "$tablet/valid_lines" "$model"

stage 3 boards --after scoring local/writers/evaluate.py --count "$boards" "$model" \
  "$data/valid2" "$tablet/test_lines" "$notes/notebooks_valid" "$work/results.tsv"

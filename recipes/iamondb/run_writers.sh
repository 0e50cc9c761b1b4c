#!/usr/bin/env bash
# Writer identification and adaptation on IAM-OnDB, in four folds over each writer's eight paragraphs.
# It reuses the work of run.sh, and leaves its tables in WORK/exp/writers/{valid,test}/results.md.
# Stages: 0-4 as run.sh, 5 the open task's graph, 6 background models, 7 identification,
#         8 adaptation and decoding, 9 tuning and tables
# Usage: recipes/iamondb/run_writers.sh --corpus DIR --text DIR --work DIR [options]
set -euo pipefail
corpus=      # the folder with IAM-OnDB's downloads, packed or not (required)
text=        # the folder with text for the language models (required)
num_gauss=32 # Gaussians for each state
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh

open_graph() {
  local tokens=("$work/lm/text.tokens" "$work/lm/train.tokens")
  pyhwr lm-vocab --size=20000 "${tokens[@]}" "$work/lm/open20k.vocab"
  pyhwr lm-train --order=2 --vocab="$work/lm/open20k.vocab" "${tokens[@]}" "$work/lm/open20k.arpa"
  pyhwr mkgraph --lm="$work/lm/open20k.arpa" "$work/exp/gmm" "$work/graph/open20k"
}

# experiment NAME SET...: the writers of these sets are each other's candidates.
experiment() {
  local name=$1 dir=$work/exp/writers/$1
  shift
  stage 7 "writers_identify_$name" --after background_device,background_portable \
    local/iamondb/writers/identify.py "$work" "$@"
  stage 8 "writers_decode_$name" --after "writers_identify_$name,graph_closed,graph_open20k" \
    --after "${*/#/feats_baseline_}" \
    local/iamondb/writers/decode_folds.sh "${jobs[@]}" --config recipes/conf/gmm_closed.conf "$work" "$dir" "$@"
  stage 9 "writers_report_$name" --after "writers_decode_$name" local/iamondb/writers/report.py "$work" "$dir" "$@"
  ((stop_stage < 9)) || cat "$dir/results.md"
}

# Python scripts, unlike the pyhwr command, do not keep their BLAS to one thread a job.
export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1}

train_baseline
stage 5 graph_open20k --after gmm,lm open_graph
for features in device portable; do
  stage 6 "background_$features" --after data pyhwr train-background --features="$features" \
    "scp:$work/data/train/ink.scp" "$work/exp/writer_id/background_$features.mdl"
done

experiment valid valid1 valid2
[[ ${sets[*]} != *test* ]] || experiment test test

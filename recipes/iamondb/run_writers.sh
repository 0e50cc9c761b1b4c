#!/usr/bin/env bash
# Writer identification and adaptation on IAM-OnDB, in four folds over each writer's eight paragraphs.
# It reuses the work of run.sh, and leaves its tables in WORK/exp/writers/{valid,test}/results.md.
# With --frontend subpart, the paper's own, it adapts gmm_subpart, and its tables go to WORK/exp/writers_subpart.
# Stages: 0 data, 1 language models, 2 features, 3 training, 4 and 5 graphs, 6 background models,
#         7 identification, 8 adaptation and decoding, 9 tuning and tables
# Usage: recipes/iamondb/run_writers.sh --corpus DIR --text TEXT --work DIR [options]
set -euo pipefail
corpus=           # the folder with IAM-OnDB's downloads, packed or not (required)
text=             # a text file for the language models, or a folder of them (required)
train_lines=      # train on only so many lines, evenly spread over the writers [all]
num_gauss=32      # Gaussians per state
frontend=baseline # of the Gaussian system that is adapted
groups=valid,test # the writers of both validation sets, and those of the test set if it is there
path_options=(corpus text)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh
pyhwr show-frontend "$frontend" >/dev/null
[[ $groups =~ ^(valid|test)(,(valid|test))?$ ]] || die "--groups takes valid, test or valid,test."
suffix=_$frontend programs=local/iamondb/writers
[[ $frontend != baseline ]] || suffix=

open_graph() {
  local tokens=("$work/lm/text.tokens" "$work/lm/train.tokens")
  pyhwr lm-vocab --size=20000 "${tokens[@]}" "$work/lm/open20k.vocab"
  pyhwr lm-train --order=2 --vocab="$work/lm/open20k.vocab" "${tokens[@]}" "$work/lm/open20k.arpa"
  pyhwr mkgraph --lm="$work/lm/open20k.arpa" "$work/exp/gmm" "$work/graph/open20k"
}

# decode_folds DIR ARGUMENT...
decode_folds() {
  rm -f "$1"/*.readings
  $cmd JOB=1:"$nj" "$1/log/decode.JOB.log" local/iamondb/writers/decode.py --shard=JOB/"$nj" --out="$1" "${@:2}"
}

prepare_data 0
train_lms 1
make_features 2 baseline
train_gmm 3 gmm baseline
if [[ -n $suffix ]]; then
  make_features 2 "$frontend"
  train_gmm 3 "gmm$suffix" "$frontend"
fi
make_graphs 4
stage 5 graph_open20k --after gmm,lm open_graph

id=$work/exp/writer_id
stage 6 background_device --after data \
  pyhwr train-background --features=device "scp:$work/data/train/ink.scp" "$id/background_device.mdl"
stage 6 backend_device --after background_device \
  pyhwr train-backend "$id/background_device.mdl" "$work/data/train" "$id/backend_device.mdl"

# The writers of a group's sets are each other's candidates.
for group in valid ${sets[2]-}; do
  [[ ,$groups, == *,$group,* ]] || continue
  members=(valid1 valid2) dir=$work/exp/writers$suffix/$group
  [[ $group == valid ]] || members=(test)
  curve=--no-curve
  [[ $group$suffix != valid ]] || curve=--curve
  stage 7 "writers_identify_$group" --after backend_device \
    $programs/identify.py "$work" "${members[@]}"
  stage 8 "writers${suffix}_decode_$group" --after "writers_identify_$group,gmm$suffix,graph_closed,graph_open20k" \
    --after "${members[*]/#/feats_${frontend}_}" decode_folds "$dir" --config=$conf/gmm_closed.conf $curve \
    --feats="$work/feats/$frontend" --model="$work/exp/gmm$suffix" "$work" "${members[@]}"
  stage 9 "writers${suffix}_report_$group" --after "writers${suffix}_decode_$group" \
    $programs/report.py --suffix="$suffix" "$work" "$dir" "${members[@]}"
  ((stop_stage < 9)) || cat "$dir/results.md"
done

write_results 9

#!/usr/bin/env bash
# The papers' systems on IAM-OnDB, and a test of each of their claims. It shares its work with run.sh.
# A system is gmm, or one of vq1 to vq5, with a front end after _ if not the baseline's: vq5_equalized.
# --systems lists them, separated by commas.
# Stages: 0 data, 1 language models, 2 features, 3 Gaussian models, 4 graphs, 5 and 6 decoding with them,
#         7 discrete models, 8 decoding with them, 9 the comparison (papers.md), 10 the sweep (sweep/*.png)
# Usage: recipes/iamondb/run_papers.sh --corpus DIR --text TEXT --work DIR [options]
set -euo pipefail
corpus=      # the folder with IAM-OnDB's downloads, packed or not (required)
text=        # a text file for the language models, or a folder of them (required)
train_lines= # train on only so many lines, evenly spread over the writers [all]
test_lines=  # decode only so many lines of each other set [all]
num_gauss=32 # Gaussians per state
systems=gmm,gmm_line_member,gmm_equalized,gmm_subpart,vq1,vq2,vq3,vq4,vq5
sweep=false  # also plot accuracy against codebook size, and against the ratio R of vq5
sweep_sizes=10,100,500,1000,2000,5000,7500 # the sweep's numbers of symbols
path_options=(corpus text)
ROOT=$(dirname "$0")/../..
[[ -f $ROOT/utils/recipe.sh ]] || ROOT=$(pyhwr show-recipe-root) # in a copy outside the checkout
# shellcheck source=utils/recipe.sh
. "$ROOT/utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh

read -ra chosen <<<"${systems//,/ }"
((${#chosen[@]})) || die "--systems is empty."
for system in "${chosen[@]}"; do
  parse_system "$system"
  pyhwr show-frontend "$frontend" >/dev/null
done
[[ $sweep_sizes =~ ^([1-9][0-9]+,)*[1-9][0-9]+$ ]] || die "--sweep-sizes takes numbers from 10 up, between commas."

# search_conf KIND TASK
search_conf() {
  if [[ -f $conf/$1_$2.conf ]]; then echo "$conf/$1_$2.conf"; else echo "$conf/vq_$2.conf"; fi
}

# measure_sweep ARGUMENT...
measure_sweep() {
  rm -rf "$work/sweep"
  subset_of "$work/feats/baseline/valid1" 400 "$work/sweep/data"
  $cmd JOB=1:"$nj" "$work/sweep/log/points.JOB.log" local/iamondb/papers/measure_sweep.py --shard=JOB/"$nj" "$@"
}

prepare_data 0
train_lms 1
make_features 2 baseline
train_gmm 3 gmm baseline
make_graphs 4

for system in "${chosen[@]}"; do
  parse_system "$system"
  if [[ $gmm != gmm ]]; then
    make_features 2 "$frontend"
    train_gmm 3 "$gmm" "$frontend"
  fi
  if [[ $kind == gmm ]]; then
    evaluate 5 "$system" "$frontend" chars $conf/gmm_chars.conf
    evaluate 6 "$system" "$frontend" closed $conf/gmm_closed.conf
  else
    align_train 7 "$gmm" "$frontend"
    stage 7 "$system" --after "align_$gmm" steps/train_discrete.sh "${jobs[@]}" --config "$conf/$kind.conf" \
      "$work/exp/$gmm/final.mdl" "$work/exp/$gmm/ali_train" "$work/feats/$frontend/train" "$work/exp/$system"
    evaluate 8 "$system" "$frontend" chars "$(search_conf "$kind" chars)"
    evaluate 8 "$system" "$frontend" closed "$(search_conf "$kind" closed)"
  fi
done

write_results 9
if runs_stage 9; then local/iamondb/papers/compare.py "$work"; fi

if $sweep; then
  align_train 10 gmm baseline
  stage 10 sweep --after align_gmm,graph_chars,feats_baseline_valid1 \
    measure_sweep --config=$conf/vq_sweep.conf --sizes="$sweep_sizes" "$work" "$work/exp/gmm" $conf/vq{1,2,3,4}.conf
  if runs_stage 10; then local/iamondb/papers/plot_sweep.py "$work"; fi
fi

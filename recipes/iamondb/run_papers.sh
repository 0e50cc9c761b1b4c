#!/usr/bin/env bash
# The papers' systems on IAM-OnDB, and a test of each of their claims. It shares its work with run.sh.
# A system is gmm, or one of vq1 to vq5, with a front end after _ if not the baseline's: vq5_equalized.
# --systems lists them between commas.
# Stages: 0 data, 1 language models, 2 features, 3 Gaussian models, 4 graphs, 5 and 6 decoding with them,
#         7 discrete models, 8 decoding with them, 9 the comparison (papers.md), 10 the sweep (sweep/*.png)
# Usage: recipes/iamondb/run_papers.sh --corpus DIR --text DIR --work DIR [options]
set -euo pipefail
corpus=      # the folder with IAM-OnDB's downloads, packed or not (required)
text=        # the folder with text for the language models (required)
num_gauss=32 # Gaussians for each state
systems=gmm,gmm_line_member,gmm_equalized,gmm_subpart,vq1,vq2,vq3,vq4,vq5
sweep=false  # also plot accuracy against codebook size, and against the ratio R of vq5
path_options=(corpus text)
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"
# shellcheck source=local/iamondb/common.sh
. local/iamondb/common.sh
# shellcheck source=local/iamondb/papers/sweep.sh
. local/iamondb/papers/sweep.sh
conf=recipes/conf

# parse_system SYSTEM: sets its `kind`, its `frontend`, and `gmm`, the Gaussian system on that front end.
parse_system() {
  [[ $1 =~ ^(gmm|vq[1-5])(_(.+))?$ ]] || die "'$1' is not a system. Try --help."
  kind=${BASH_REMATCH[1]} gmm=gmm${BASH_REMATCH[2]} frontend=${BASH_REMATCH[3]:-baseline}
}

read -ra chosen <<<"${systems//,/ }"
((${#chosen[@]})) || die "--systems is empty."
for system in "${chosen[@]}"; do
  parse_system "$system"
  pyhwr show-frontend "$frontend" >/dev/null
done

train_baseline
for system in "${chosen[@]}"; do
  parse_system "$system"
  [[ $gmm == gmm ]] || train_gmm "$gmm" "$frontend"
  if [[ $kind == gmm ]]; then
    evaluate_gmm "$system" "$frontend"
    continue
  fi
  align_train 7 "$gmm" "$frontend"
  stage 7 "$system" --after "align_$gmm" steps/train_discrete.sh "${jobs[@]}" --config "$conf/$kind.conf" \
    "$work/exp/$gmm/final.mdl" "$work/exp/$gmm/ali_train" "$work/feats/$frontend/train" "$work/exp/$system"
  for task in chars closed; do
    evaluate 8 "$system" "$frontend" "$task" --config "$conf/${kind}_$task.conf"
  done
done

if ((stage <= 9 && stop_stage >= 9)); then
  local/iamondb/papers/compare.py "$work"
fi

if $sweep; then
  align_train gmm baseline
  sweep_codebooks 10
fi

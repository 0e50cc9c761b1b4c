#!/usr/bin/env bash
# Takes DIR/0.mdl to DIR/final.mdl, with one Baum-Welch pass for each argument, which holds gmm-est's options.
# An interrupted run with the same inputs goes on after its last finished pass.
# Usage: steps/baum_welch.sh [options] FEATS DIR 'OPTIONS OF PASS 1' 'OPTIONS OF PASS 2'...
set -euo pipefail
nj=1       # parallel jobs
cmd=run.py # the job runner
beam=250   # the forward-backward pruning beam, in log-likelihood
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# -ge 3 ]] || usage
data=$1 dir=$2
shift 2
require_files "$dir/0.mdl" "$data"/{feats.scp,text}

own "$dir"
nj=$(split_for_jobs "$data" "$nj")
run=$({ echo "$beam" "$@"; cat "$dir/0.mdl" "$data/feats.scp" "$data/text"; } | cksum)
passes=$dir/passes.${run%% *}
first=1
for ((pass = 1; pass <= $#; pass++)); do
  [[ ! -f $passes/$pass.mdl ]] || first=$((pass + 1))
done
if ((first == 1)); then
  rm -rf "$dir"/passes.* "$dir"/log/{acc,update}.*.log
  mkdir "$passes"
  cp "$dir/0.mdl" "$passes"
fi

for ((pass = first; pass <= $#; pass++)); do
  model=$passes/$((pass - 1)).mdl
  rm -f "$passes"/*.acc
  $cmd JOB=1:"$nj" "$dir/log/acc.$pass.JOB.log" pyhwr gmm-acc-stats --beam="$beam" "$model" \
    "scp:$data/split$nj/JOB/feats.scp" "$data/split$nj/JOB/text" "$passes/JOB.acc"
  read -ra options <<<"${!pass}"
  $cmd "$dir/log/update.$pass.log" pyhwr gmm-est ${options[@]+"${options[@]}"} \
    "$model" "$passes"/*.acc "$passes/$pass.mdl"
  rm "$model"
  echo "pass $pass of $#: $(grep -o 'log-likelihood.*' "$dir/log/update.$pass.log")" >&2
done
mv "$passes/$#.mdl" "$dir/final.mdl"
rm -r "$passes" "$dir/0.mdl"

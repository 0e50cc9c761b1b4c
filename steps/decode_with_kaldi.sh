#!/usr/bin/env bash
# Aligns and decodes FEATS with Kaldi's own programs, given a Gaussian MODEL of pyhwr's and an ARPA model LM.
# DIR gets lat.*.gz for steps/score.sh, ali.*.gz if FEATS has transcripts, and Kaldi's files in DIR/kaldi.
# Usage: steps/decode_with_kaldi.sh [options] MODEL LM FEATS DIR
set -euo pipefail
nj=1                   # parallel jobs
cmd=run.py             # the job runner
kaldi=${PYHWR_KALDI:-} # the folder of Kaldi's programs, unless they are on the PATH
order=2                # the longest n-grams of LM to use
acoustic_scale=0.1     # one over the LM weight
word_ins_penalty=0.0   # the insertion penalty: a graph cost for each token
beam=16.0              # in units of graph cost
lattice_beam=6.0       # lattices keep the paths this near to the best
max_active=7000        # most HMM states alive at once
align_beam=250.0       # in units of log-likelihood
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 4 ]] || usage
model=$1 lm=$2 data=$3 dir=$4

[[ -n $kaldi ]] || kaldi=$(dirname "$(command -v compile-graph)")
[[ -x $kaldi/compile-graph ]] || die "Kaldi's programs were not found. Install them with" \
  "micromamba create -p ENV -c conda-forge 'kaldi=*=cpu*', and give --kaldi ENV/bin."
[[ $max_active =~ ^[1-9][0-9]*$ ]] || die "--max-active takes a whole number above 0, not '$max_active'."
require_files "$data/feats.scp"
nj=$(split_for_jobs "$data" "$nj")
files=$dir/kaldi lang=$dir/kaldi/lang feats=scp:$data/split$nj/JOB/feats.scp
own "$dir"

text=()
[[ ! -f $data/text ]] || text=(--text="$data/text")
pyhwr model-to-kaldi --lm="$lm" --order="$order" --word-ins-penalty="$word_ins_penalty" "${text[@]}" "$model" "$files"
rm -f "$dir"/{search.conf,hyp.txt} "$dir"/{lat,ali}.*.gz{,.pyhwr.json}

# pyhwr counts transitions as acoustic costs, so they get the same scale.
$cmd "$dir/log/graph.log" \
  "$kaldi/arpa2fst" --disambig-symbol='#0' --read-symbol-table="$lang/words.txt" "$lang/G.arpa" "$lang/G.fst" '&&' \
  "$kaldi/compile-graph" --read-disambig-syms="$lang/phones/disambig.int" --self-loop-scale="$acoustic_scale" \
  "$files/tree" "$files/final.mdl" "$lang/L_disambig.fst" "$lang/G.fst" "$files/HCLG.fst"

if [[ -f $data/text ]]; then
  $cmd JOB=1:"$nj" "$dir/log/align.JOB.log" \
    "$kaldi/gmm-align" --beam="$align_beam" --self-loop-scale=1 --transition-scale=1 --acoustic-scale=1 \
    "$files/tree" "$files/final.mdl" "$lang/L.fst" "$feats" "ark:$files/text.int" ark:- \
    '|' gzip -c '>' "$dir/ali.JOB.gz"
fi

$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" \
  "$kaldi/gmm-latgen-faster" --acoustic-scale="$acoustic_scale" --beam="$beam" --lattice-beam="$lattice_beam" \
  --max-active="$max_active" --allow-partial=true "$files/final.mdl" "$files/HCLG.fst" "$feats" ark:- \
  '|' gzip -c '>' "$dir/lat.JOB.gz"
cp "$lang/words.txt" "$dir"
# The penalty is already in the graph costs.
printf -- '--acoustic-scale=%s\n--word-ins-penalty=0\n' "$acoustic_scale" >"$dir/search.conf"

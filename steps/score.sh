#!/usr/bin/env bash
# Turns the lattices in DIR into DIR/hyp.txt, and scores it against DATA/text in DIR/wer.
# Without --weights, it tunes the LM weight and the insertion penalty on these lines, into DIR/weights.conf.
# DIR comes from steps/decode.sh or, with --graph, from Kaldi's own decoding scripts.
# Usage: steps/score.sh [options] DATA DIR
set -euo pipefail
weights=           # the weights.conf of a tuning set, to apply unchanged
unit=words         # words, chars or alnum-words
graph=             # for a decode by Kaldi: its graph folder, which has words.txt
acoustic_scale=0.1 # for a decode by Kaldi: the scale around which to tune
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 dir=$2
words=${graph:-$dir}/words.txt search=--acoustic-scale=$acoustic_scale
if [[ -z $graph ]]; then
  [[ -f $dir/search.conf ]] ||
    die "$dir holds no finished decode. Run steps/decode.sh first or, for a decode by Kaldi, give --graph."
  search=--config=$dir/search.conf
fi
[[ $unit =~ ^(words|chars|alnum-words)$ ]] || die "--unit takes words, chars or alnum-words, not '$unit'."
require_files "$data/text" "$words" "$dir/lat.1.gz" ${weights:+"$weights"}

own "$dir"
if [[ -z $weights ]]; then
  weights=$dir/weights.conf
  gzip -dc "$dir"/lat.*.gz |
    pyhwr tune-weights "$search" --unit="$unit" --word-symbol-table="$words" ark:- "$data/text" "$weights"
fi
gzip -dc "$dir"/lat.*.gz | pyhwr lattice-to-text --config="$weights" --word-symbol-table="$words" ark:- "$dir/hyp.txt"
score_hypotheses "$data" "$dir" "$unit"

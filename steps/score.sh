#!/usr/bin/env bash
# Turns the lattices in DIR into DIR/hyp.txt, and scores it against DATA/text in DIR/wer.
# Without --weights, it tunes the LM weight and the penalty on these lines, into DIR/weights.conf.
# Usage: steps/score.sh [options] DATA DIR
set -euo pipefail
weights=   # the weights.conf of a tuning set, to apply unchanged
unit=words # words, chars or alnum-words
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
data=$1 dir=$2
[[ -f $dir/search.conf ]] || die "$dir holds no finished decode. Run steps/decode.sh first."
[[ $unit =~ ^(words|chars|alnum-words)$ ]] || die "--unit takes words, chars or alnum-words, not '$unit'."
require_files "$data/text" ${weights:+"$weights"}

own "$dir"
mkdir -p "$dir/log"
if [[ -z $weights ]]; then
  weights=$dir/weights.conf
  gzip -dc "$dir"/lat.*.gz | pyhwr tune-weights --config="$dir/search.conf" --unit="$unit" \
    --word-symbol-table="$dir/words.txt" ark:- "$data/text" "$weights"
fi
gzip -dc "$dir"/lat.*.gz |
  pyhwr lattice-to-text --config="$weights" --word-symbol-table="$dir/words.txt" ark:- "$dir/hyp.txt"
score_hypotheses "$data" "$dir" "$unit"

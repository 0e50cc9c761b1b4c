#!/usr/bin/env bash
# Replaces the language model in the lattices of the decode IN, and leaves them in OUT, ready to be scored.
# Usage: steps/rescore.sh [options] OLD-LM NEW-LM IN OUT
set -euo pipefail
cmd=run.py # the job runner
old_order= # the order up to which the graph used OLD-LM; by default, what the lattices record
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 4 ]] || usage
old=$1 new=$2 in=$3 out=$4
[[ -f $in/search.conf ]] || die "$in holds no finished decode. Run steps/decode.sh first."
[[ ! $in -ef $out ]] || die "OUT must be another folder than IN, whose lattices would be lost."
require_files "$old" "$new"
if [[ -z $old_order && ! -f $in/lat.1.gz.pyhwr.json ]] && grep -aqE '^ngram +3 *=' <(gzip -dcf -- "$old" | head -n 99); then
  die "The lattices in $in do not record how much of $old their graph used. Give --old-order, which is mkgraph's --order."
fi

shards=("$in"/lat.*.gz)
mkdir -p "$out"
own "$out"
rm -f "$out"/{search.conf,hyp.txt} "$out"/lat.*.gz{,.pyhwr.json}
$cmd JOB=1:${#shards[@]} "$out/log/rescore.JOB.log" \
  pyhwr lattice-lmrescore --word-symbol-table="$in/words.txt" --old-lm="$old" \
  ${old_order:+--old-lm-order="$old_order"} "ark:$in/lat.JOB.gz" "$new" "ark:$out/lat.JOB.gz"
cp "$in"/{words.txt,search.conf} "$out"

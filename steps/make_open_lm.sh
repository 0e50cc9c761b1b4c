#!/usr/bin/env bash
# Trains the two models of an open vocabulary on tokenised text: DIR/words.arpa, a trigram over all of its
# words, and DIR/letters.arpa, which spells any other word.
# Usage: steps/make_open_lm.sh DIR TOKENS...
set -euo pipefail
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# -ge 2 ]] || usage
dir=$1
shift

# Printed text has next to no lines in capitals, and people do write them.
mkdir -p "$dir"
awk 'NR % 25 == 0 { print toupper($0) }' "$@" >"$dir/capitals.tokens"
pyhwr lm-train --order=3 --min-counts=1,1,2 "$@" "$dir/capitals.tokens" "$dir/words.arpa"
pyhwr lm-spellings "$@" "$dir/capitals.tokens" - |
  pyhwr lm-train --order=5 --min-counts=1,1,1,2,3 - "$dir/letters.arpa"

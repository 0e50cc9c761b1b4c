#!/usr/bin/env bash
# Trains the two models of an open vocabulary on tokenised text: DIR/words.arpa, a trigram over all of its
# words, and DIR/letters.arpa, which spells any other word. Both also learn what printed text lacks: lines
# in capitals, signs, and a closing quotation mark on either side of a stop or comma.
# Usage: steps/make_open_lm.sh DIR TOKENS...
set -euo pipefail
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# -ge 2 ]] || usage
dir=$1
shift

own "$dir"
pyhwr lm-variants "$@" "$dir/varied.tokens"
pyhwr lm-train --order=3 --min-counts=1,1,2 "$dir/varied.tokens" "$dir/words.arpa"
pyhwr lm-spellings "$dir/varied.tokens" - | pyhwr lm-train --order=6 --min-counts=1,1,1,1,2,2 - "$dir/letters.arpa"

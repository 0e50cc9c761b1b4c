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

# Printed text lacks things that people write: lines in capitals, signs, and a closing quotation mark on either
# side of a stop or comma.
mkdir -p "$dir"
awk 'BEGIN { signs = split("= + * / & ￭=￭ ￭+￭ ￭*￭ ￭@￭ ￭%", sign, " ") }
  NR % 2 { gsub(/￭" \./, ". ￭\""); gsub(/￭" ,/, ", ￭\"") }
  { print }
  NR % 25 == 0 { print toupper($0) }
  NR % 50 == 1 && NF > 1 { print $1, sign[1 + int(NR / 50) % signs], $2 }' "$@" >"$dir/varied.tokens"
pyhwr lm-train --order=3 --min-counts=1,1,2 "$dir/varied.tokens" "$dir/words.arpa"
pyhwr lm-spellings "$dir/varied.tokens" - | pyhwr lm-train --order=6 --min-counts=1,1,1,1,2,2 - "$dir/letters.arpa"

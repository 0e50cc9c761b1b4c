#!/usr/bin/env bash
# Trains the language models of the IAM-OnDB tasks, on TEXT, a file or a folder, and on DATA/train/text.
# Only the closed task's dictionary sees the other transcripts, and no count comes from them.
# Usage: local/iamondb/make_lms.sh TEXT DATA DIR
set -euo pipefail
# shellcheck source=utils/parse_options.sh
. "$(dirname "$0")/../../utils/parse_options.sh"
[[ $# == 3 ]] || usage
text=$1 data=$2 dir=$3

"$PYHWR_ROOT/steps/tokenize_text.sh" "$text" "$dir/text.tokens"
pyhwr tokenize --keyed=true "$data/train/text" "$dir/train.tokens"
pyhwr tokenize --keyed=true "$data/all_transcripts.txt" - | pyhwr lm-vocab - "$dir/closed.vocab"
tokens=("$dir/text.tokens" "$dir/train.tokens")
pyhwr lm-train --order=2 --vocab="$dir/closed.vocab" "${tokens[@]}" "$dir/closed.arpa"
pyhwr lm-train --order=3 --vocab="$dir/closed.vocab" "${tokens[@]}" "$dir/closed_trigram.arpa"

#!/usr/bin/env bash
# Tokenises running text for a language model. TEXT is a file, or a folder with *.txt and *.txt.gz files.
# Usage: steps/tokenize_text.sh [options] TEXT TOKENS
set -euo pipefail
line_length=40 # cut the text into lines of about this many tokens, since written lines ignore sentence ends
# shellcheck source=steps/common.sh
. "$(dirname "$0")/common.sh"
[[ $# == 2 ]] || usage
files=("$1")

if [[ -d $1 ]]; then
  shopt -s nullglob nocaseglob
  files=("$1"/*.txt "$1"/*.txt.gz)
  ((${#files[@]})) || die "$1 holds no .txt or .txt.gz file. Give a text file, or a folder of them."
fi
pyhwr tokenize --line-length="$line_length" "${files[@]}" "$2"

# shellcheck shell=bash
# What the steps share. Source it after the defaults: it parses the options too.

# shellcheck source=utils/parse_options.sh
. "$(dirname "${BASH_SOURCE[0]}")/../utils/parse_options.sh"

# split_for_jobs DATA N: splits a data directory, and prints the number of parts: N, or fewer if it is tiny.
split_for_jobs() {
  [[ -f $1/utt2spk ]] || die "$1 is not a data directory: it has no utt2spk."
  local lines parts
  lines=$(wc -l <"$1/utt2spk")
  parts=$((lines < $2 ? lines : $2))
  pyhwr split-data-dir "$1" "$parts" >&2 || exit
  echo "$parts"
}

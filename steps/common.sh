# shellcheck shell=bash
# What the steps share. Source it after the defaults: it parses the options too.

# shellcheck source=utils/parse_options.sh
. "$(dirname "${BASH_SOURCE[0]}")/../utils/parse_options.sh"
check_job_options

# require_files FILE...
require_files() {
  local file
  for file; do
    [[ -f $file ]] || die "cannot find $file."
  done
}

# split_for_jobs DATA N: splits a data directory, and prints the number of parts: N, or fewer if it is tiny.
split_for_jobs() {
  [[ -f $1/utt2spk ]] || die "$1 is not a data directory: it has no utt2spk."
  local lines parts
  lines=$(wc -l <"$1/utt2spk")
  parts=$((lines < $2 ? lines : $2))
  pyhwr split-data-dir "$1" "$parts" >&2 || exit
  echo "$parts"
}

# score_hypotheses DATA DIR UNIT: scores DIR/hyp.txt in DIR/wer. DIR/scored_on gets the path and the
# transcripts of DATA, so that pyhwr results can tell when they have changed.
score_hypotheses() {
  local scores
  scores=$(pyhwr compute-wer --mode=all --unit="$3" "$1/text" "$2/hyp.txt") || exit
  echo "$scores" >"$2/wer"
  (CDPATH='' cd -- "$1" && pwd -P && cat text) >"$2/scored_on"
  head -n 1 "$2/wer"
}

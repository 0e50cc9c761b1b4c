# shellcheck shell=bash
# What every recipe shares: the common options, the lock on the work folder, and `stage`.
#
#   # Trains on my corpus.
#   # Usage: recipes/mine/run.sh --corpus DIR --work DIR [options]
#   set -euo pipefail
#   corpus=      # the folder with the downloads
#   num_gauss=8  # Gaussians for each state
#   path_options=(corpus)
#   . "$(pyhwr show-recipe-root)/utils/recipe.sh"
#   require corpus
#
#   stage 0 data pyhwr prepare-iamondb "$corpus" "$work/data"
#   stage 1 feats --after data steps/make_feats.sh "${jobs[@]}" ...
#   stage 2 gmm --after feats,lm steps/train_gmm.sh "${jobs[@]}" --num-gauss "$num_gauss" ...
#
# Sourcing this parses the options (see parse_options.sh), makes $work and the options named in
# `path_options` absolute, and changes to the folder that holds steps/, utils/, local/ and recipes/.
# "${jobs[@]}" is `--nj "$nj" --cmd "$cmd"`. $RECIPE_DIR is the recipe's own folder, and $CALLER_DIR the one
# in which it was started.
#
# stage NUMBER NAME [--after NAME,NAME...]... COMMAND [ARGUMENT...]
#   NUMBER is only for --stage and --stop-stage, and stages may share one. The command, a program or a
#   shell function, runs in a subshell unless $work/stages/NAME.json shows that it has finished with the
#   same settings. So recipes that use the same NAME share the work. The settings are:
#     - the arguments, except --nj and --cmd with their values; a function's body, but not the variables
#       that it reads, so pass those as arguments;
#     - the code of its script, and of the scripts that this or the function names, but not their comments;
#     - the content of each file that an argument names;
#     - the listing of each folder that an argument names, outside $work or from `path_options`, with
#       the archives that its scp files point into;
#     - which run of each --after stage it was built on.
#   A stage is also redone if a file is gone that it wrote to an argument, or to the top of a folder there.
#   The marker is written last, with wall_seconds and cpu_seconds. Delete it to redo the stage and all
#   that depends on it.
#
# runs_stage NUMBER
#   Succeeds if --stage and --stop-stage include NUMBER: for work that has no marker and is always done.

# shellcheck source=recipes/cmd.sh
. "$(dirname "${BASH_SOURCE[0]}")/../recipes/cmd.sh"
CORES=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

work=                       # the folder for all that the recipe makes (required)
stage=0                     # skip the stages before this one
stop_stage=100              # skip the stages after this one
nj=$((CORES < 8 ? CORES : 8)) # parallel jobs [the cores, at most 8]
cmd=${cmd:?}                # the job runner [as in recipes/cmd.sh]

SHARED_OPTIONS_FILE=${BASH_SOURCE[0]}
# shellcheck source=utils/parse_options.sh
. "$(dirname "${BASH_SOURCE[0]}")/parse_options.sh"

# require NAME...: these options must have been given.
require() {
  local _name
  for _name; do
    [[ -n ${!_name} ]] || die "--${_name//_/-} is required. Try --help."
  done
}

make_absolute() {
  local _name
  for _name; do
    if [[ -d ${!_name} ]]; then
      printf -v "$_name" %s "$(CDPATH='' cd -- "${!_name}" && pwd -P)"
    elif [[ ${!_name} == [!/]* ]]; then
      printf -v "$_name" %s "$(pwd -P)/${!_name}"
    fi
  done
}

runs_stage() {
  ((stage <= $1 && $1 <= stop_stage))
}

stage() {
  local _number=$1 _name=$2 _after=
  shift 2
  while [[ $1 == --after ]]; do
    _after+=" ${2//,/ }"
    shift 2
  done
  ((_number <= stop_stage)) || return 0

  local _verdict _status _times=$work/stages/$_name.times TIMEFORMAT='%R %U %S'
  _verdict=$(stages.py begin "$work" "$_name" $((_number < stage)) "$_after" "$(declare -f -- "$1")" "$@") || exit
  [[ -z $_verdict ]] || echo "stage $_number, $_name: $_verdict" >&2
  [[ $_verdict == running* ]] || return 0
  # Testing the status with `||` or `if` would switch off `set -e` inside a function.
  set +e
  { time { (set -e && "$@" 2>&8 8>&-); }; } 8>&2 2>"$_times"
  _status=$?
  set -e
  ((_status == 0)) || die "stage $_number, $_name, failed. Fix the cause above and run the same command again."
  stages.py finish "$work" "$_name" || exit
}

[[ $# == 0 ]] || die "'$1' is not an option. Try --help."
require work
check_job_options
[[ $stage$stop_stage =~ ^[0-9]+$ ]] || die "--stage and --stop-stage take whole numbers."
command -v pyhwr >/dev/null || die "pyhwr is not installed. Run make in $PYHWR_ROOT."
[[ ${cmd%% *} != [!/]*/* ]] || cmd=$PWD/$cmd

mkdir -p -- "$work"
# shellcheck disable=SC2154
make_absolute work ${path_options[@]+"${path_options[@]}"}
# Job runners replace JOB wherever it stands, and table specifiers give these signs a meaning.
[[ $work != *JOB* && $work != *[,\"\'\$\`\\\|]* ]] ||
  die "the path $work holds JOB or one of , \" ' \$ \` \\ |. Choose another --work."

own "$work"

# Every process of this run inherits the lock, so it is free only when the last has ended.
exec 9>>"$work/.lock"
SOURCES=()
for _name in ${path_options[@]+"${path_options[@]}"}; do SOURCES+=("${!_name}"); done
stages.py lock "$work" 9 $$ ${SOURCES[@]+"${SOURCES[@]}"} || exit
trap '(($?)) || stages.py stale "$work"' EXIT

CALLER_DIR=$(pwd -P) RECIPE_DIR=$(CDPATH='' cd -- "$(dirname "$0")" && pwd -P)
export CALLER_DIR RECIPE_DIR
cd "$PYHWR_ROOT" || exit
# shellcheck disable=SC2034
jobs=(--nj "$nj" --cmd "$cmd")

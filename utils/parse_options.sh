# shellcheck shell=bash
# Source this after a script's defaults. Each lower-case variable becomes an option: `num_iters=20` takes
# `--num-iters 30` or `--num-iters=30`. Options come first, and the other arguments are left in "$@".
# A default of true or false takes only those, and a numeric default takes only numbers.
# `--config FILE` stands for the options in the file: one `--name=value` per line, with `#` comments.
#
#   # Trains a model.
#   # Usage: steps/train.sh [options] DATA MODEL
#   set -euo pipefail
#   num_iters=20  # passes over the data
#   . "$(dirname "$0")/../utils/parse_options.sh"
#   [[ $# == 2 ]] || usage
#
# It also sources recipes/path.sh, and defines `die MESSAGE` and `usage`. That prints, as does --help, the
# script's opening comment and the defaults above the line that sources this file, with their comments.

# shellcheck source=recipes/path.sh
. "$(dirname "${BASH_SOURCE[0]}")/../recipes/path.sh"

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

print_help() {
  awk 'FNR == 1 { listing = 1 }
    /^(\.|source) .*(parse_options|recipe|common)\.sh/ { listing = 0 }
    !listing || /^#!|^# shellcheck|^path_options=/ { next }
    NR == FNR && /^#/ { print substr($0, 3) }
    /^[a-z][a-z0-9_]*=/ {
      name = value = $0
      sub(/=.*/, "", name); gsub(/_/, "-", name); sub(/^[^=]*=/, "", value)
      comment = match(value, / +# /) ? substr(value, RSTART + RLENGTH) : ""
      sub(/ +# .*/, "", value); gsub(/"/, "", value)
      if (value != "" && value !~ /\$/) comment = comment " [" value "]"
      printf "%s  --%-18s %s\n", options++ ? "" : "\nOptions:\n", name, comment
    }' "$0" ${SHARED_OPTIONS_FILE:+"$SHARED_OPTIONS_FILE"}
}

usage() {
  print_help >&2
  exit 2
}

# own FOLDER: lets the commands of this script replace any file in the folder, other than their inputs.
own() {
  local _folder=$1
  [[ $_folder == /* ]] || _folder=$PWD/$_folder
  export PYHWR_WORK=${PYHWR_WORK:+$PYHWR_WORK$'\n'}$_folder
}

# For scripts that have --nj or --cmd.
check_job_options() {
  [[ ${nj-1} =~ ^[1-9][0-9]*$ ]] || die "--nj takes a whole number above 0, not '$nj'."
  local _runner=${cmd-run.py}
  command -v "${_runner%% *}" >/dev/null || die "cannot find the job runner ${_runner%% *}. See recipes/cmd.sh."
}

read_config() {
  local _line _options
  [[ -f $1 ]] || die "cannot find the configuration file $1."
  _options=$(pyhwr show-config -- "$1") || exit
  while read -r _line; do
    [[ $_line == *=* ]] || _line+='=true'
    [[ $_line == =* ]] || set_option "${_line%%=*}" "${_line#*=}"
  done <<<"$_options"
}

set_option() {
  local _name=${1#--} _number='^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$'
  _name=${_name//-/_}
  if [[ $_name == config && $# == 2 ]]; then
    read_config "$2"
    return
  fi
  [[ $_name =~ ^[a-z][a-z0-9_]*$ && -n ${!_name+set} ]] || die "there is no option $1. Try --help."
  [[ $# == 2 ]] || die "$1 needs a value."
  local _default=_default_of_$_name
  [[ -n ${!_default+set} ]] || printf -v "$_default" %s "${!_name}"
  if [[ ${!_default} =~ ^(true|false)$ && ! $2 =~ ^(true|false)$ ]]; then
    die "$1 takes true or false, not '$2'."
  elif [[ ${!_default} =~ $_number && ! $2 =~ $_number ]]; then
    die "$1 takes a number, not '$2'."
  fi
  printf -v "$_name" %s "$2"
}

while [[ $# -gt 0 ]]; do
  case $1 in
    -h | --help) print_help && exit 0 ;;
    --) shift && break ;;
    --*=*) set_option "${1%%=*}" "${1#*=}" && shift ;;
    --*) set_option "${@:1:2}" && shift 2 ;;
    *) break ;;
  esac
done

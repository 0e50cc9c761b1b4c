# shellcheck shell=bash
# The stages of recipes/english/run.sh that are more than one command.

# find_texts TEXT...: sets `texts` to the files, and to the text files in the folders.
find_texts() {
  local path file
  texts=()
  for path; do
    [[ -e $path ]] || die "$path: no such file or folder."
    [[ -d $path ]] || texts+=("$path")
    for file in "$path"/*.txt{,.gz,.xz}; do
      [[ ! -f $file ]] || texts+=("$file")
    done
  done
  ((${#texts[@]} >= $#)) || die "a text folder needs .txt, .txt.gz or .txt.xz files, a sentence per line."
}

# prepare_iamondb CORPUS DATA: the corpus writes # for what is crossed out, so train_clean has no such line.
prepare_iamondb() {
  pyhwr prepare-iamondb "$1" "$2"
  grep -v '#' "$2/train/text" | pyhwr subset-data-dir --utt-list=- "$2/train" "$2/train_clean"
}

# train_round --nj N --cmd CMD DIR ARGUMENT...: leaves DIR/network.mdl.
train_round() {
  local threads=$2 runner=$4 dir=$5
  shift 5
  $runner --num-threads "$threads" "$dir/log/train.log" \
    pyhwr nnet-continue --num-threads="$threads" "$@" "$dir/network.mdl"
}

# find_languages FOLDER: sets `codes` to its folders, and `foreign_texts` to the text whose accents the ink can have.
# Vietnamese has real ink, and more marks on a letter than synthetic ink can set.
find_languages() {
  local file
  codes=() foreign_texts=()
  [[ -n $1 ]] || return 0
  for file in "$1"/*/; do
    [[ -d $file ]] || die "$1: needs a folder for each language, named by its code, such as de."
    codes+=("$(basename "$file")")
  done
  for file in "$1"/*/*.txt{,.gz,.xz}; do
    [[ ! -f $file || $file == "$1"/vi/* || $file == */heldout.* ]] || foreign_texts+=("$file")
  done
}

# make_language RECOGNIZER FOLDER NOTES PACK: from the texts in FOLDER, as a user would.
# Vietnamese has little text, so it also gets each training transcript once.
make_language() {
  local code file own=()
  code=$(basename "$2")
  for file in "$2"/*.txt{,.gz,.xz}; do
    [[ ! -f $file || $file == */heldout.* ]] || own+=("$file")
  done
  if [[ $code == vi && -d $3/vietnamese_train ]]; then
    own+=("${4%.pack}_transcripts.txt")
    cut -d ' ' -f 2- "$3/vietnamese_train/text" | sort -u >"${own[-1]}"
  fi
  [[ ! -f $2/word-counts.xz ]] || own+=(--word-list="$2/word-counts.xz")
  pyhwr make-language --model="$1" "$code" "${own[@]}" "$4"
}

# add_gaussians NETWORK DIR DATA...: leaves DIR/final.mdl, with Gaussians for profiles fitted to some of DATA.
add_gaussians() {
  local network=$1 dir=$2 data lines parts=()
  shift 2
  for data; do
    lines=$(wc -l <"$data/text")
    parts+=("$dir/part${#parts[@]}")
    pyhwr subset-data-dir "$data" $((lines < 700 ? lines : 700)) "${parts[-1]}"
  done
  pyhwr combine-data-dirs "$dir/data" "${parts[@]}"
  steps/make_feats.sh --frontend accents "$dir/data" "$dir/feats"
  pyhwr nnet-add-gaussians "$network" "scp:$dir/feats/feats.scp" "$dir/feats/text" "$dir/final.mdl"
}

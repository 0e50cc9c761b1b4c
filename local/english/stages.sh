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

# pack NETWORK BACKGROUND LM DIR DATA...: leaves DIR/untuned.hwr, with Gaussians for profiles fitted to DATA.
pack() {
  local network=$1 background=$2 lm=$3 dir=$4 data lines parts=()
  shift 4
  for data; do
    lines=$(wc -l <"$data/text")
    parts+=("$dir/part${#parts[@]}")
    pyhwr subset-data-dir "$data" $((lines < 1500 ? lines : 1500)) "${parts[${#parts[@]} - 1]}"
  done
  pyhwr combine-data-dirs "$dir/data" "${parts[@]}"
  steps/make_feats.sh --frontend any_ink "$dir/data" "$dir/feats"
  pyhwr nnet-add-gaussians "$network" "scp:$dir/feats/feats.scp" "$dir/feats/text" "$dir/final.mdl"
  pyhwr pack-recognizer --config=recipes/conf/english.conf --speller="$lm/letters.arpa.gz" \
    --background="$background" "$dir/final.mdl" "$lm/words.arpa.gz" "$dir/untuned.hwr"
}

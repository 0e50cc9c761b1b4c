# shellcheck shell=bash
# Character accuracy of the discrete systems against their number of symbols N, and that of vq5 against the
# ratio R of its off-line to its on-line symbols. Source it after local/iamondb.sh.
# To keep a point cheap, its model is only counted along the baseline's alignments, and reads part of valid1.
# shellcheck disable=SC2154  # the options come from the recipe

SWEEP_LINES=400
SWEEP_SIZES=(10 100 500 1000 2000 5000 7500)
PAPER_RATIO=0.105
OTHER_RATIOS=(0.03 0.3 1 3)
RATIO_SIZES=(500 2000 5000)

# resized_streams CONF N: the streams of a system, with the largest changed so that they add up to N.
# Prints nothing if the others leave no room for it.
resized_streams() {
  sed -n 's/^--streams=//p' "$1" | awk -v total="$2" '{
    for (i = 1; i <= NF; i++) {
      split($i, stream, ":")
      total -= stream[2]
      if (stream[2] + 0 > size) { size = stream[2] + 0; features = stream[1]; largest = i }
    }
    $largest = features ":" size + total
    if (size + total > 1) print
  }'
}

# three_streams N R
three_streams() {
  awk -v total="$1" -v ratio="$2" 'BEGIN {
    online = int((total - 2) / (1 + ratio) + 0.5)
    print "pen:2 online:" online " offline:" total - 2 - online
  }'
}

# measure_point --nj N --cmd CMD WORK STREAMS SEARCH-CONF DIR
measure_point() {
  local job_options=("${@:1:4}") root=$5 streams=$6 search=$7 dir=$8
  steps/train_discrete.sh "${job_options[@]}" --streams "$streams" --num-iters 0 \
    "$root/exp/gmm/final.mdl" "$root/exp/gmm/ali_train" "$root/feats/baseline/train" "$dir"
  steps/decode.sh --cmd "$4" --config "$search" "$dir/final.mdl" "$root/graph/chars" "$root/sweep/data" "$dir"
  steps/score.sh --unit chars "$root/sweep/data" "$dir"
  rm "$dir"/{final.mdl,codebooks} "$dir"/lat.*.gz
}

# sweep_point NUMBER SYSTEM N STREAMS [R]
sweep_point() {
  local name=$2_$3${5:+_$5}
  [[ -n $4 ]] || return 0
  stage "$1" "sweep_$name" --after align_gmm,graph_chars,sweep_data \
    measure_point "${jobs[@]}" "$work" "$4" "recipes/iamondb/conf/$2_chars.conf" "$work/sweep/$name"
}

# sweep_codebooks NUMBER: leaves sizes.png, ratios.png and points.md in $work/sweep.
sweep_codebooks() {
  local system size ratio lines
  ((stage <= $1 && $1 <= stop_stage)) || return 0
  lines=$(wc -l <"$work/feats/baseline/valid1/text")
  stage "$1" sweep_data --after feats_baseline_valid1 pyhwr subset-data-dir \
    "$work/feats/baseline/valid1" $((lines < SWEEP_LINES ? lines : SWEEP_LINES)) "$work/sweep/data"
  for size in "${SWEEP_SIZES[@]}"; do
    for system in vq1 vq2 vq3 vq4; do
      sweep_point "$1" $system "$size" "$(resized_streams recipes/iamondb/conf/$system.conf "$size")"
    done
    sweep_point "$1" vq5 "$size" "$(three_streams "$size" $PAPER_RATIO)" $PAPER_RATIO
  done
  for size in "${RATIO_SIZES[@]}"; do
    for ratio in "${OTHER_RATIOS[@]}"; do
      sweep_point "$1" vq5 "$size" "$(three_streams "$size" "$ratio")" "$ratio"
    done
  done
  local/plot_sweep.py "$work/sweep" $PAPER_RATIO
}

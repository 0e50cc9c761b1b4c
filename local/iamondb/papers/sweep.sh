# shellcheck shell=bash
# Character accuracy of the discrete systems against their number of symbols N, and that of vq5 against the
# ratio R of its off-line to its on-line symbols. Source it after local/iamondb/common.sh.
# To keep a point cheap, its model is only counted along the baseline's alignments, and reads part of valid1.
# shellcheck disable=SC2154  # the options come from the recipe

SWEEP_LINES=400
SWEEP_SIZES=(10 100 500 1000 2000 5000 7500)
PAPER_RATIO=0.105
OTHER_RATIOS=(0.03 0.3 1 3)
RATIO_SIZES=(500 5000)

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

# Prints NAME STREAMS for each point.
sweep_points() {
  local system size ratio streams
  for size in "${SWEEP_SIZES[@]}"; do
    for system in vq1 vq2 vq3 vq4; do
      streams=$(resized_streams recipes/conf/$system.conf "$size")
      [[ -z $streams ]] || echo "${system}_$size $streams"
    done
    echo "vq5_${size}_$PAPER_RATIO $(three_streams "$size" $PAPER_RATIO)"
  done
  for size in "${RATIO_SIZES[@]}"; do
    for ratio in "${OTHER_RATIOS[@]}"; do
      echo "vq5_${size}_$ratio $(three_streams "$size" "$ratio")"
    done
  done
}

# measure_points POINTS
measure_points() {
  local lines
  lines=$(wc -l <"$work/feats/baseline/valid1/text")
  rm -rf "$work/sweep"
  pyhwr subset-data-dir "$work/feats/baseline/valid1" $((lines < SWEEP_LINES ? lines : SWEEP_LINES)) "$work/sweep/data"
  echo "$1" >"$work/sweep/points"
  OMP_NUM_THREADS=1 $cmd JOB=1:"$nj" "$work/sweep/log/points.JOB.log" local/iamondb/papers/measure_sweep.py "$work" JOB/"$nj"
}

# sweep_codebooks NUMBER: leaves sizes.png, ratios.png and points.md in $work/sweep.
sweep_codebooks() {
  ((stage <= $1 && $1 <= stop_stage)) || return 0
  stage "$1" sweep --after align_gmm,graph_chars,feats_baseline_valid1 measure_points "$(sweep_points)"
  local/iamondb/papers/plot_sweep.py "$work/sweep" $PAPER_RATIO
}

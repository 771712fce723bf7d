#!/bin/sh
# Runs one Knotwork command as a Slurm job array, and merges the shards when all have ended.
#
#   sh slurm-array.sh submit SHARDS FOLDER COMMAND...
#   sh slurm-array.sh submit 20 out coverage model.ron --replicates 10000
#   ONLY=3,7 CORES=8 sh slurm-array.sh submit 20 out coverage model.ron --replicates 10000
#
# CORES is how many cores each shard asks for and uses; the default is one. ONLY lists the shards to run again, as
# `sbatch --array` takes them; give the same SHARDS, FOLDER and COMMAND as the first time.
#
# SHARDS must be below the cluster's MaxArraySize, which is 1001 unless it has been changed: see `scontrol show config`.
# FOLDER must be on a file system that all nodes share. Set the partition, account and time limit with Slurm's own
# SBATCH_* variables.
set -eu

case ${1:-}/$# in
submit/[4-9] | submit/[1-9][0-9]*)
    shards=$2 folder=$3
    shift 3
    mkdir -p "$folder"
    # Each task is told the number of shards, since its array may hold only some of them.
    array=$(sbatch --parsable --array="${ONLY:-1-$shards}" --cpus-per-task="${CORES:-1}" \
        --output="$folder/shard-%a.log" "$0" shard "$shards" "$folder" "$@")
    # The merge runs even after a failure, since it then names the shards to run again.
    sbatch --dependency="afterany:${array%%;*}" --cpus-per-task=1 --output="$folder/merge.log" "$0" merge "$folder"
    ;;
shard/*)
    shards=$2 folder=$3
    shift 3
    knotwork "$@" --shard "$SLURM_ARRAY_TASK_ID/$shards" --threads "${SLURM_CPUS_PER_TASK:-1}" --out "$folder"
    ;;
merge/2)
    knotwork merge "$2" --out "$2" --threads 1
    ;;
*)
    echo "usage: [ONLY=LIST] [CORES=N] sh slurm-array.sh submit SHARDS FOLDER COMMAND..." >&2
    exit 2
    ;;
esac

#!/bin/sh
# Runs one Knotwork command as a Slurm job array, and merges the shards when all have ended.
#
#   sh slurm-array.sh submit SHARDS FOLDER COMMAND...
#   sh slurm-array.sh submit 20 out coverage model.ron --replicates 10000
#
# FOLDER must be on a file system that all nodes share. Set the partition, account and time limit with Slurm's own
# SBATCH_* variables.
set -eu

mode=$1
shift
case $mode in
submit)
    shards=$1 folder=$2
    shift 2
    mkdir -p "$folder"
    array=$(sbatch --parsable --array="1-$shards" --output="$folder/shard-%a.log" "$0" shard "$folder" "$@")
    # The merge runs even after a failure, since it then names the shards to run again.
    sbatch --dependency="afterany:${array%%;*}" --output="$folder/merge.log" "$0" merge "$folder"
    ;;
shard)
    folder=$1
    shift
    knotwork "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --threads "${SLURM_CPUS_PER_TASK:-1}" --out "$folder"
    ;;
merge)
    knotwork merge "$1" --out "$1"
    ;;
*)
    echo "usage: sh slurm-array.sh submit SHARDS FOLDER COMMAND..." >&2
    exit 2
    ;;
esac

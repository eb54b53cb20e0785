#!/usr/bin/env bash
# One shard of a campaign, as a task of a Slurm job array. The arguments go to `faultrig campaign`,
# and `--out` must be a folder that all nodes share.
#
#     sbatch --wait --array=1-16 campaign.slurm 16 line.toml --runs 1000000 --out shards
#     faultrig merge shards
#
# The number of shards is the first argument, so that a lost one can run by itself: --array=7.
#
#SBATCH --job-name=faultrig
#SBATCH --output=faultrig-%A-%a.log
set -euo pipefail

shards=$1
shift
exec "${FAULTRIG:-faultrig}" campaign "$@" \
    --shard "$SLURM_ARRAY_TASK_ID/$shards" --jobs "${SLURM_CPUS_PER_TASK:-1}"

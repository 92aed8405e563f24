#!/bin/sh
#SBATCH --job-name=clonoshare-nightly
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#
# One night as a SLURM job. It holds the scheduler, and submits the workers as jobs of their own.
# SLURM runs a copy of this file, so it must be told where the checkout is.
set -eu

usage="usage: sbatch nightly.sbatch CHECKOUT CONFIG.toml [OPTIONS OF run.py]"
checkout=${1:?$usage}
config=${2:?$usage}
shift 2

exec "$checkout/.venv/bin/python" "$checkout/cluster/slurm/run.py" "$@" -- nightly "$config"

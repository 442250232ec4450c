#!/usr/bin/env bash
# The 3D model at 35 Hz, on 256 ranks.
# From this folder: sbatch seismic3d.slurm
#SBATCH --job-name=seismic3d
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

launcher=("${LAUNCHER:-srun}")
requeue=(scontrol requeue "$SLURM_JOB_ID")
# shellcheck source=mpi_runs/job.sh
source ./job.sh
solve_or_requeue 6900 seismic3d.yaml --set frequency=35

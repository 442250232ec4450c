#!/usr/bin/env bash
# Marmousi on 64 ranks. From this folder: sbatch marmousi.slurm
#SBATCH --job-name=marmousi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:15:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

launcher=("${LAUNCHER:-srun}")
requeue=(scontrol requeue "$SLURM_JOB_ID")
# shellcheck source=mpi_runs/job.sh
source ./job.sh
solve_or_requeue 780 marmousi.yaml

#!/usr/bin/env bash
# Strong and weak scaling of the 3D model, ending in results/scaling/scaling.png. From this folder:
# sbatch scaling.sh, or run it within any allocation. LAUNCHER takes -n; by default it is mpirun.
#SBATCH --job-name=scaling
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=02:00:00
set -euo pipefail

# shellcheck source=mpi_runs/job.sh
source ./job.sh
read -ra counts <<<"${RANKS:-2 4 8 16 32 64}"

solve() {
    "${LAUNCHER:-mpirun}" -n "$2" "$PCHDG_PYTHON" -m pchdg seismic3d.yaml "${options[@]}" \
        --set "frequency=$3" --set output.fields=false --output "results/scaling/$1-$2"
}

for ranks in "${counts[@]}"; do
    solve strong "$ranks" "${STRONG_HZ:-16.3}"
    # Cells grow as the cube of the frequency, so each rank keeps its share.
    solve weak "$ranks" "${WEAK_HZ:-7.5}*($ranks/${counts[0]})^(1/3)"
done
"$PCHDG_PYTHON" scaling_plot.py results/scaling

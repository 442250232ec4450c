# shellcheck shell=bash
# The body that the batch scripts share. Submit them from this folder.
#
#   PCHDG_PYTHON    the Python that has pchdg; by default the checkout's .venv, or else python
#   PCHDG_OPTIONS   more options, such as "--mesh marmousi.msh" after `pchdg mesh` on a login node
#   PCHDG_SECONDS   when to stop and requeue; by default a little before the time limit
#   PCHDG_REQUEUES  how often to requeue at most; by default 20

# Load your cluster's modules here, such as: module load openmpi petsc hdf5

if [[ -z ${PCHDG_PYTHON:-} ]]; then
    PCHDG_PYTHON=$(command -v ../.venv/bin/python || command -v python)
fi
read -ra options <<<"${PCHDG_OPTIONS:-}"
# Otherwise srun lets the other ranks wait for a dead one until the time limit.
export SLURM_KILL_BAD_EXIT=1

# seconds_to_solve DEFAULT: Slurm's time left, less 40 to 300 s in which to stop and requeue.
seconds_to_solve() {
    local clock='^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$' left margin
    if [[ -n ${SLURM_JOB_ID:-} && $(squeue -h -j "$SLURM_JOB_ID" -o %L 2>/dev/null) =~ $clock ]]; then
        set -- "${BASH_REMATCH[@]:2}"
        left=$((((10#0$1 * 24 + 10#0$3) * 60 + 10#$4) * 60 + 10#$5))
        margin=$((left < 320 ? 40 : left < 2400 ? left / 8 : 300))
        echo $((left > margin ? left - margin : 1))
    else
        echo "$1"
    fi
}

# solve_or_requeue SECONDS CASE [OPTION]...   uses the arrays `launcher` and `requeue`.
# SECONDS serves where the scheduler does not tell the time left.
# shellcheck disable=SC2154
solve_or_requeue() {
    local seconds=${PCHDG_SECONDS:-$(seconds_to_solve "$1")} began=$SECONDS status=0
    local restarts=${SLURM_RESTART_COUNT:-${PCHDG_RESTARTS:-0}}
    shift
    if ((restarts)); then
        # A node of the earlier job may be cut off, and still hold the output folder.
        export PCHDG_LOCK_SECONDS=${PCHDG_LOCK_SECONDS:-inf}
    fi
    timeout --kill-after=20 "$seconds" \
        "${launcher[@]}" "$PCHDG_PYTHON" -m pchdg "$@" --resume "${options[@]}" || status=$?
    # 137 is also what running out of memory gives, and a requeue would not cure that.
    if ! ((status == 124 || (status == 137 && SECONDS - began >= ${seconds%.*}))); then
        return "$status"
    elif ((restarts >= ${PCHDG_REQUEUES:-20})); then
        echo "Out of time after $restarts requeues. Submit the job again to go on from what is saved."
        return 1
    fi
    echo "Out of time. The next job goes on from what is saved."
    PCHDG_RESTARTS=$((restarts + 1)) "${requeue[@]}"
}

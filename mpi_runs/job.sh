# shellcheck shell=bash
# The body that the batch scripts share. Submit them from this folder.
#
#   PCHDG_PYTHON    the Python that has pchdg; by default the checkout's .venv, or else python
#   PCHDG_OPTIONS   more options, such as "--mesh marmousi.msh" after `pchdg mesh` on a login node
#   PCHDG_SECONDS   when to stop and requeue; each script sets it a little below its time limit

# Load your cluster's modules here, such as: module load openmpi petsc hdf5

if [[ -z ${PCHDG_PYTHON:-} ]]; then
    PCHDG_PYTHON=$(command -v ../.venv/bin/python || command -v python)
fi
read -ra options <<<"${PCHDG_OPTIONS:-}"

# solve_or_requeue SECONDS CASE [OPTION]...   uses the arrays `launcher` and `requeue`.
# shellcheck disable=SC2154
solve_or_requeue() {
    local seconds=${PCHDG_SECONDS:-$1} began=$SECONDS status=0
    shift
    timeout --kill-after=30 "$seconds" \
        "${launcher[@]}" "$PCHDG_PYTHON" -m pchdg "$@" --resume "${options[@]}" || status=$?
    # 137 is also what running out of memory gives, and a requeue would not cure that.
    if ((status == 124 || (status == 137 && SECONDS - began >= ${seconds%.*}))); then
        echo "Out of time. The next job goes on from what is saved."
        "${requeue[@]}"
    else
        return "$status"
    fi
}

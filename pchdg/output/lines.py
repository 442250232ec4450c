"""The lines of the log that describe a model, a finished block and a failure."""

from pchdg.output.block import Block
from pchdg.output.summary import Summary, unknowns
from pchdg.problem.model import Model

ON_SOURCES = "every receiver lies on a point source"
"""Why a check has nothing to compare."""


def describe_model(model: Model) -> str:
    return (
        f"{model.mesh.total_cells:,} cells, {unknowns(model):,} unknowns at order "
        f"{model.choices.order}{', enriched' * model.choices.enriched}, at least "
        f"{model.points_per_wavelength:.1f} points per wavelength, {describe_ranks(model)}"
    )


def describe_ranks(model: Model) -> str:
    groups = model.groups
    sizes = " or ".join(map(str, sorted(set(groups.sizes))))
    return f"{groups.world.size} rank(s)" + f" in {len(groups)} groups of {sizes}" * (
        len(groups) > 1
    )


def describe_block(block: Block) -> str:
    first, shots = block.solves[0], block.shots
    name = f"{first['frequency']:.6g} Hz" + (
        f", shots {shots[0]} to {shots[-1]}" if shots.stop > 1 else ""
    )
    state = (
        "converged in"
        if all(solve["converged"] for solve in block.solves)
        else "NOT CONVERGED after"
    )
    error = f", error {first['error']:.3e}" if first.get("error") is not None else ""
    residual = block.history[:, -1, 0].max()
    return f"{name}: {state} {first['iterations']} iterations, residual {residual:.2e}{error}"


def describe_failure(summary: Summary) -> str | None:
    failed = [solve for solve in summary["solves"] if not solve["converged"]]
    if not failed:
        return None if summary.get("check", {"met": True})["met"] else _describe_miss(summary)
    first = failed[0]
    return (
        f"{len(failed)} of {len(summary['solves'])} solves did not converge. At "
        f"{first['frequency']:.6g} Hz, shot {first['shot']}, the residual is "
        f"{first['residual'] or float('nan'):.2e} after {first['iterations']} iterations: "
        f"{first['reason']}"
    )


def _describe_miss(summary: Summary) -> str:
    errors = [solve["estimated_error"] for solve in summary["solves"] if "estimated_error" in solve]
    errors += summary.get("sweep", {}).get("estimated_error", [])
    found = f"is about {max(errors):.2g}, above accuracy" if errors else "could not be measured"
    reason = summary["check"]["reason"]
    remedy = "Give more memory, ask for less accuracy, or look for a sharp resonance."
    return (
        f"the error {found}: {reason}. {'Add one elsewhere.' if reason == ON_SOURCES else remedy}"
    )

"""A plane wave through a round lens that fades smoothly into the fluid. No face follows it."""

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import Draw
from benchmarks.accuracy.exact.partial_waves import Surroundings, graded
from benchmarks.accuracy.families.bodies import layout, scattering
from benchmarks.accuracy.problems import Posed


def lens(draw: Draw) -> Posed:
    """It is too weak to trap rays."""
    body = layout(draw, smallest=0.4)
    faster = draw.uniform(0.05, 0.35) * draw.choice((-1, 1))
    denser = draw.uniform(-0.4, 1) * draw.chance(0.6)
    speed, centre = draw.speed / min(1, 1 + faster), body.centre

    def medium(r: float) -> tuple[float, float]:
        bump = (1 - (r / body.radius) ** 2) ** 4
        return draw.omega / (speed * (1 + faster * bump)), draw.density * (1 + denser * bump)

    square = " + ".join(f"({x} - {c})^2" for x, c in zip(draw.axes, centre.tolist(), strict=True))
    bump = f"max(0, 1 - ({square})/{body.radius}^2)^4"
    keys = {
        "mesh": shapes.ellipse(draw, centre, body.reach)
        if body.rounded
        else shapes.box(centre - body.reach, centre + body.reach),
        "medium": {
            "speed": f"{speed}*(1 + {faster}*{bump})",
            "density": f"{draw.density}*(1 + {denser}*{bump})" if denser else draw.density,
        },
        "boundaries": {"default": "open"},
    }
    outside = Surroundings(draw.dimension, draw.omega / speed, draw.density, body.radius)
    offsets = body.offsets(draw, filled=True)
    return scattering(draw, keys, centre, offsets, outside, graded(outside, medium))

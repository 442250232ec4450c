"""Geometries with an interior surface called `inner`, and their closed forms. ρ = c = 1."""

import numpy as np
from scipy import special

HEAD = 'SetFactory("OpenCASCADE");\n'


def drawn(folder, text, **keys):
    (folder / "shape.geo").write_text(HEAD + text)
    return {"file": str(folder / "shape.geo")} | keys


def case(mesh, boundaries, points, **keys):
    return {
        "mesh": mesh,
        "accuracy": 0.01,
        "frequency": 1,
        "medium": {"speed": 1},
        "boundaries": boundaries,
        "receivers": {"points": np.asarray(points).tolist()},
    } | keys


def duct(dimension):
    """From y = −0.7 to 0.5, with `inner` across it at y = 0."""
    kind, face = ("Surface", "Curve") if dimension == 2 else ("Volume", "Surface")
    shape = "Rectangle({}) = {{0, {}, 0, 0.3, {}}};"
    if dimension == 3:
        shape = "Box({}) = {{0, {}, 0, 0.3, {}, 0.25}};"

    def at(*heights):
        return ", ".join(
            f"{face} In BoundingBox{{-1, {y - 0.01}, -1, 1, {y + 0.01}, 1}}" for y in heights
        )

    return f"""{shape.format(1, -0.7, 0.7)} {shape.format(2, 0, 0.5)}
        BooleanFragments{{ {kind}{{:}}; Delete; }}{{}}
        Physical {kind}("fluid") = {kind}{{:}};
        Physical {face}("inner") = {{{at(0)}}}; Physical {face}("ends") = {{{at(-0.7, 0.5)}}};
    """


def along_duct(dimension):
    return np.array([[0.11, y, 0.07][:dimension] for y in (-0.6, -0.35, -0.01, 0.01, 0.2, 0.45)])


def in_duct(points, reflection, transmission):
    wave = np.exp(2j * np.pi * points[:, 1])
    return np.where(points[:, 1] < 0, wave + reflection / wave, transmission * wave)


def sheet_in_duct(folder, dimension, impedance="1 - 2j", revolved=False, **keys):
    """The case, and its pressures."""
    boundaries = {
        "inner": {"type": "transfer", "impedance": impedance},
        "ends": "absorbing",
        "default": "rigid",
    }
    points, z = along_duct(dimension), complex(impedance.replace(" ", ""))
    mesh = drawn(folder, duct(dimension), axisymmetric=revolved)
    keys = case(mesh, boundaries, points, incident={"direction": [0, 1, 0][:dimension]}, **keys)
    return keys, in_duct(points, z / (z + 2), 2 / (z + 2))


def shell(revolved):
    """A circle of radius 0.4 in one of radius 0.8, or their right halves."""
    halve = "Rectangle(3) = {-1, -1, 0, 1, 2};"
    halve += "BooleanDifference{ Surface{1, 2}; Delete; }{ Surface{3}; Delete; }"
    return f"""Disk(1) = {{0, 0, 0, 0.8}}; Disk(2) = {{0, 0, 0, 0.4}}; {halve * revolved}
        BooleanFragments{{ Surface{{:}}; Delete; }}{{}}
        Physical Surface("fluid") = Surface{{:}};
        Physical Curve("inner") = Curve In BoundingBox{{-0.5, -0.5, -1, 0.5, 0.5, 1}};
    """


def by_shell(points, revolved, condition):
    """A plane wave along y on the shell: the total pressure, and the incident one."""
    k, n = 2 * np.pi, np.arange(25)[:, None]
    radius = np.hypot(*points.T)

    def waves(x, slope=False):
        if revolved:
            j, y = special.spherical_jn(n, x, slope), special.spherical_yn(n, x, slope)
        else:
            j, y = special.jvp(n, x, int(slope)), special.yvp(n, x, int(slope))
        return j, j + 1j * y

    (j, h), (dj, dh) = waves(0.4 * k), waves(0.4 * k, True)
    kind, z = condition["type"], complex(condition.get("impedance", 1))
    if kind == "transfer":
        outer = -1j * z * dj / (j * dh / dj - h + 1j * z * dh)
        inner = 1 + outer * dh / dj
    else:
        a, b = {"rigid": (0, 1), "soft": (1, 0)}.get(kind, (1, -1j * z))
        outer, inner = -(a * j + b * dj) / (a * h + b * dh), 0
    cosines, incident = points[:, 1] / radius, np.exp(1j * k * points[:, 1])
    if revolved:
        modes = 1j**n * (2 * n + 1) * special.eval_legendre(n, cosines)
    else:
        modes = 1j**n * (2 - (n == 0)) * special.eval_chebyt(n, cosines)
    j, h = waves(k * radius)
    return (modes * np.where(radius < 0.4, inner * j, j + outer * h)).sum(axis=0), incident


def monopole(points, source):
    distance = np.linalg.norm(np.asarray(points) - source, axis=1)
    if len(source) == 2:
        return np.pi / 2 * special.hankel1(0, 2 * np.pi * distance)
    return -0.5j * np.exp(2j * np.pi * distance) / distance

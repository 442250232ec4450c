"""The cases of `tests/exact` whose answer is a pressure, and shapes for other tests of accuracy."""

import pchdg
from tests.support import ROOT, difference, pressures

PRESSURES = [
    *("free-2d", "free-2d-tight", "free-3d", "half-space", "pekeris-2d"),
    *("air-water", "gradient", "cylinder", "pulsating-sphere"),
]
ROUND = {
    2: 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1};\n',
    3: 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1};\n',
}


def exact_error(name, comm, overrides=(), **options):
    """The error over the case's accuracy, and the result."""
    folder = ROOT / "tests/exact" / name
    case = pchdg.load_case(folder / "case.yaml", ["output.fields=false", *overrides])
    result = pchdg.solve(case, comm, **options)
    return difference(result.receivers, pressures(folder / "expected.csv")) / case.accuracy, result


def geo(folder, script, **keys):
    (folder / "shape.geo").write_text(script + "\n")
    return {"file": folder / "shape.geo"} | keys

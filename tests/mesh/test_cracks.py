"""A curved interface that was meshed twice is refused. Thin gaps and obstacles are not."""

import pytest

from pchdg import InputError
from pchdg.mesh.conformity import check_conforming
from pchdg.mesh.topology import connect
from tests.mesh.writers import raw_mesh


def check(folder, script):
    (folder / "a.geo").write_text(f'SetFactory("OpenCASCADE");\n{script}\n')
    mesh = connect(raw_mesh(folder / "a.geo"))
    check_conforming(mesh)
    return mesh


def lens(outer, inner, radius=1):
    return f"""
        Rectangle(1) = {{-2, -2, 0, 4, 4}}; Disk(2) = {{0, 0, 0, 1}};
        BooleanDifference(3) = {{Surface{{1}}; Delete;}}{{Surface{{2}}; Delete;}};
        Transfinite Curve{{Curve In BoundingBox{{-1.1, -1.1, -1, 1.1, 1.1, 1}}}} = {outer + 1};
        Disk(4) = {{0, 0, 0, {radius}}};
        Transfinite Curve{{Boundary{{Surface{{4}};}}}} = {inner + 1};
    """


def ball(shape, radius=1):
    return f"""
        Box(1) = {{-2, -2, -2, 4, 4, 4}}; {shape.format(2, 1)};
        BooleanDifference(3) = {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}};
        MeshSize{{:}} = 1;
        MeshSize{{Point In BoundingBox{{-1.5, -1.5, -1.5, 1.5, 1.5, 1.5}}}} = 0.3;
        {shape.format(4, radius)}; MeshSize{{PointsOf{{Volume{{4}};}}}} = 0.9;
    """


SPHERE, ROD = "Sphere({}) = {{0, 0, 0, {}}}", "Cylinder({}) = {{0, 0, -2, 0, 0, 4, {}}}"
CRACKED = {
    **{f"{a} and {b}": lens(a, b) for a, b in [(32, 16), (16, 32), (48, 6), (50, 13), (400, 200)]},
    "merged nodes": lens(32, 16) + "Mesh 2; Coherence Mesh;",
    "sphere": ball(SPHERE),
    "rod": ball(ROD),
}
SOUND = {
    "gap": lens(32, 16, 0.99),
    "gap below the sagitta": lens(32, 16, 0.999),
    "gap in 3D": ball(SPHERE, 0.96),
    "tangent": lens(32, 16, 0.9) + "Translate{0.1, 0, 0}{Surface{4};}",
    "corner to corner": "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 1, 0, 1, 1};",
    "plate": """
        Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0.4, 0.5, 0, 0.1, 0.001};
        BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}""",
    "thin triangle": """
        Rectangle(1) = {0, 0, 0, 1, 1};
        Point(11) = {0.45, 0.5, 0}; Point(12) = {0.55, 0.5, 0}; Point(13) = {0.5, 0.503, 0};
        Line(11) = {11, 12}; Line(12) = {12, 13}; Line(13) = {13, 11};
        Curve Loop(2) = {11:13}; Plane Surface(2) = {2};
        BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}""",
    "blade": """
        Box(1) = {0, 0, 0, 1, 1, 1}; Wedge(2) = {0.4, 0.5, 0.4, 0.1, 0.005, 0.1};
        BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}""",
}


@pytest.mark.parametrize("name", CRACKED)
def test_cracks(name, tmp_path):
    with pytest.raises(InputError, match="without sharing nodes"):
        check(tmp_path, CRACKED[name])


@pytest.mark.parametrize("name", SOUND)
def test_gaps_and_obstacles(name, tmp_path):
    assert len(check(tmp_path, SOUND[name]).cells)

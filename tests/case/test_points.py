import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.case.frame import Frame
from pchdg.case.points import read_points
from pchdg.errors import InputError
from tests.support import box, refusal, solve

FLAT = Frame(2)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "points.csv"

    def read(text, frame=FLAT, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_points(path, frame, **options)[0].tolist()

    return read


@settings(max_examples=400)
@given(
    st.lists(st.tuples(*[st.integers(-(10**6), 10**6)] * 3), min_size=1, max_size=5),
    st.integers(2, 3),
    st.sampled_from(
        [
            (",", "."),
            (", ", "."),
            (";", "."),
            (";", ","),
            ("\t", "."),
            ("\t", ","),
            ("  ", "."),
            (" ", ","),
        ]
    ),
    st.sampled_from(["", "Receivers of survey 7\n", "# a comment, 1, 2\n", "\n\n"]),
    st.booleans(),
    st.sampled_from([None, 0, 9]),
    st.sampled_from([("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]),
)
def test_any_layout_gives_the_same_points(
    read, numbers, dimension, marks, title, header, name, saved
):
    points = np.array(numbers)[:, :dimension] / 100
    rows = [[f"{value:.2f}".replace(".", marks[1]) for value in point] for point in points]
    rows = [["X", "Y", "Z"][:dimension]] * header + rows
    for number, row in enumerate(rows if name is not None else []):
        row.insert(name, "name" if header and not number else f"géo{number}")
    text = title + "\n\n".join(marks[0].join(row) for row in rows) + "\n"
    assert (
        read(text.replace("\n", saved[1]), Frame(2 if dimension == 2 else None), saved[0])
        == points.tolist()
    )


@pytest.mark.parametrize(
    "text",
    [
        "y,x\n2,1.5\n4,3",
        "# y x\n2 1.5\n4 3",
        "x (m) z (m)\n1.5 2\n3 4",
        "name,x,y\n,[m],[m]\na,1.5,2\nb,3,4",
        "id,x,y\n7,1.5,2\n9,3,4",
        "1,1.5,2\n2,3,4",
        "1.5,2,0\n3,4,0",
        '"1,5","2"\n"3","4"',
        "sep=;\n1,5;2;\n;;\n3;4;",
        "Survey 2024\neast north\n1.5 2\n3 4",
        "1.5D0 2 # first\n3 4",
        "near field,1.5,2\nfar,3,4",
    ],
)
def test_more_layouts(read, text):
    assert FLAT.project(np.array(read(text)), "receivers").tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n5,6", "line 2"),
        ("1,O.2\n3,4", "line 1"),
        ("abc,2\n3,4", "line 1"),
        ("x,y\nabc,def\n3,4", "line 2"),
        ("1,2\nnan,4", "line 2"),
        ("nan,nan\n3,4", "line 1"),
        ("1,2\n3,4,5\n6,7", "line 2"),
        ("1,5,2,5\n3,5,4,5", "semicolons"),
        ("1,500\t2\n3\t4", "thousands"),
        ("1.500;2,5", "thousands"),
        ("x,y\n", "no rows"),
        ("1,2,7\n5,6,9", "header"),
        ("1e999,2", "finite"),
        ("x,y\n#DIV/0!,2\n3,4", "line 2"),
        ("1,2\n#N/A,#N/A\n3,4", "line 2"),
        ("about 1.5,2\n3,4", "line 1"),
        ("well 1.5 2\n3 4\n5 6", "line 1"),
        ("a,1,2\nb,3,4\nTotal,4,6", "total"),
        ("a,b,c,d\nk,1,2\ne,f,g\nh,i,j", "no rows"),
    ],
)
def test_doubtful_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*',; \t\n\n#"xy', "1", "2.5", "-3", "word"]), max_size=25))
def test_any_text_is_read_or_refused(read, pieces):
    try:
        assert {len(point) for point in read("".join(pieces))} in ({2}, {3})
    except InputError as error:
        assert "points.csv" in str(error)


def test_the_decimal_mark_can_be_stated(read):
    assert read("1,500\t2", decimal="comma") == [[1.5, 2]]


def test_a_point_outside_is_named_and_one_on_the_boundary_is_inside(tmp_path):
    (tmp_path / "r.csv").write_text("x,y\n0.5,0.5\n0.5,-0.25\n")
    refusal(
        box(receivers={"file": str(tmp_path / "r.csv")}),
        "receiver 1 (r.csv, line 3) at (0.5, -0.25) is outside",
    )
    refusal(box(sources=[{"volume": 1}, {"point": [2, 2]}]), "source 1 at (2, 2)")
    refusal(box(3, 0.6, receivers={"points": [[0.5, 0.5]]}), "mesh is 3D")
    on, nearly = solve(box(receivers={"points": [[1, 0.3], [1 + 1e-8, 0.3]]})).receivers[0, 0]
    assert nearly == pytest.approx(on, rel=1e-6)

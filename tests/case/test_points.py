import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.case.frame import Frame
from pchdg.case.point_placing import Setting
from pchdg.case.points import list_points
from pchdg.case.survey import Points
from pchdg.errors import InputError
from pchdg.runtime.report import Report
from tests.support import box, refusal, solve

FLAT, SOLID = Frame(2), Frame(None)
SEA = np.array([[0, -300], [400, 0]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """A text's points. Unless `warning` is None, it must be given; if empty, none may be."""
    folder = tmp_path_factory.mktemp("points")

    def read(
        text,
        frame=FLAT,
        encoding="utf-8",
        setting=None,
        warning="",
        name="points.csv",
        key="receivers",
        **keys,
    ):
        path, report = folder / name, Report()
        path.write_bytes(text.encode(encoding))
        points = list_points(Points(file=name, **keys), path, frame, key, setting, report)[0]
        if warning is not None:
            assert re.search(warning or "^$", " ".join(report.warnings))
        return points.round(9).tolist()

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
        "Northing,Easting\n2,1.5\n4,3",
        "N;E\n2;1,5\n4;3",
        "Hochwert Rechtswert\n2 1.5\n4 3",
        "receiver_index,recY,recX\n5,2,1.5\n9,4,3",
        "x_error,y,x,y error\n7,2,1.5,7\n7,4,3,7",
        "src_x,src_y,rec_x,rec_y\n0,0,1.5,2\n0,0,3,4",
        "elevation,x\n2,1.5\n4,3",
        "y1,x1\n2,1.5\n4,3",
        "lat,lon,x,y\n50,4,1.5,2\n50,4,3,4",
        '"Points:1","Points:0","Points:2"\n2,1.5,0\n4,3,0',
        "Station ID  Y coord  X coord\nA 2 1.5\nB 4 3",
        "# columns: y, x\n2 1.5\n4 3",
        "# y x in metres\n2 1.5\n4 3",
        "# y x\nA 2 1.5\nB 4 3",
        '"y","x"\n"1",2,1.5\n"2",4,3',
        ",0,1\n0,1.5,2\n1,3,4",
        "#,y,x\n7,2,1.5\n9,4,3",
        "x,y\nm,m\n1.5,2\nx,y\nm,m\n3,4",
        "| y | x |\n|---|---|\n| 2 | 1.5 |\n| 4 | 3 |",
        "(1.5, 2)\n(3, 4)",
        "ｘ，ｙ\n１．５，２\n３，４",
        'name,x,y\n"first\nof 2, 3",1.5,2\n3" probe,3,4',
        "name,x,y\n#1,1.5,2\n#2,3,4",
        "# two points\n#1 1.5 2\n#2 3 4",
        'name,x,y\n"#A",1.5,2\n"#B",3,4',
        "name,x,y\na,1.5,2\n#2,7,7\nc,3,4",
        "Mic # 1,1.5,2\nMic # 2,3,4",
        "1.5,2,5.1.2024\n3,4,n/a",
        "#TODO!\n#####\t\n1.5\t2\n3\t4",
        "y direction,x direction\n2,1.5\n4,3",
        "Receiver positions\n1.5 2\n3 4",
    ],
)
def test_more_layouts(read, text):
    assert read(text) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a,b\n1.5,2\n3,4", "'a, b'.* in order"),
        ("vertical,horizontal\n2,1.5\n4,3", "'horizontal' is taken as x"),
        ("x,w\n1.5,2\n3,4", "'w' is taken as y"),
        ("z,offset\n2,1.5\n4,3", "'offset' is taken as x"),
        ("x,y,depth\n1.5,2,9\n3,4,9", "depth is not used"),
        ("x,y,elevation\n1.5,0,2\n3,0,4", "share one y"),
        ("# the northing comes before the easting\n1.5,2\n3,4", "in order"),
        ("1,500;2\n3;4", "read as 1.5"),
        ("1.500\t2\n3\t4", "read as 1.5"),
    ],
)
def test_what_is_taken_by_custom_is_warned_of(read, text, warning):
    assert read(text, warning=warning) == [[1.5, 2], [3, 4]]


@settings(max_examples=200)
@given(
    st.lists(st.tuples(*[st.integers(-(10**9), 10**9)] * 2), min_size=1, max_size=4),
    st.sampled_from([",.", ".,", " ,", " .", "'.", "’.", "\xa0,", "\u202f,", "\u2009."]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["0123456789-", "０１２３４５６７８９－", "0123456789−"]),
    st.booleans(),
)
def test_any_spelling_gives_the_same_numbers(read, numbers, marks, separator, digits, header):
    points = np.array(numbers) / 100
    spelling = str.maketrans("0123456789-,.", digits + marks)
    cells = [[f"{value:,.2f}".translate(spelling) for value in point] for point in points]
    rows = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in cells]
    text = "\n".join(map(separator.join, [["x", "y"]] * header + rows))
    assert read(text) == points.tolist()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "ポート表"),  # with the bytes of | and \ inside its letters
        ("gbk", "接收器"),
        ("euc_kr", "수신기"),
        ("big5", "接收器"),
        ("cp1251", "Приёмник"),
        ("cp1250", "Łódź"),
        ("cp850", "Gerät ü"),
        ("mac_roman", "récepteur"),
        ("utf-16-le", "東京"),
    ],
)
def test_names_in_legacy_encodings(read, encoding, name):
    assert read(f"name|y|x\n{name}|2|1.5\n{name}2|4|3", encoding=encoding) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("encoding", ["cp932", "gbk"])
def test_full_width_digits_in_legacy_encodings(read, encoding):
    assert read("x,y\n１２．５,2", encoding=encoding) == [[12.5, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "x (km),y (km)\n0.31,-0.19",
        "x_km y_km\n0.31 -0.19",
        "x/km;y/km\n0,31;-0,19",
        "x,y\nkm,km\n0.31,-0.19",
        "[km],[km]\n0.31,-0.19",
        "# units: km\n0.31,-0.19",
        "x,y,unit\n0.31,-0.19,km",
        "x [mm],y [mm]\n310000,-190000",
        "depth (m),x (km)\n190,0.31",
        f"x (ft),y (ft)\n{310 / 0.3048},{-190 / 0.3048}",
    ],
)
def test_units_are_converted(read, text):
    sea = Setting(SEA, 1500)
    assert read(text, setting=sea, warning="converted from") == [[310, -190]]
    assert read(text, setting=sea, mesh_unit="m") == [[310, -190]]


@pytest.mark.parametrize(
    ("unit", "size", "speed"),
    [("km", 1e-3, 1.5), ("km", 1, 1.5), ("km", 1e-3, 1500), ("mm", 1, 343e3), ("ft", 1, 4900)],
)
def test_a_mesh_in_the_unit_of_the_file_is_left_alone(read, unit, size, speed):
    text, setting = f"x ({unit}),y ({unit})\n{250 * size},{-125 * size}", Setting(SEA * size, speed)
    assert read(text, setting=setting, warning=None) == [[250 * size, -125 * size]]


def test_a_unit_that_stays_open_or_does_not_fit_is_named(read):
    with pytest.raises(InputError, match=r"may be in ft or in m\. Set mesh_unit"):
        read("x (ft),y (ft)\n310,-190", setting=Setting(SEA, 2500))
    with pytest.raises(InputError, match=r"line 2: .* outside the mesh.* unit is km"):
        read("x (km),y (km)\n500,-190", setting=Setting(SEA, 1500))


def test_the_sign_of_depth(read):
    text, hill = "depth,x\n40,310", Setting(np.array([[0, -300], [400, 50]]))
    assert read(text, setting=Setting(SEA)) == [[310, -40]]
    assert read("depth,x\n-40,310", setting=Setting(SEA)) == [[310, -40]]
    assert read(text, setting=Setting(SEA + np.array([0, 300])), warning="runs down") == [[310, 40]]
    assert read(text, setting=hill, vertical="up") == [[310, -40]]
    assert read("elevation,x\n-40,310", setting=hill, vertical="down") == [[310, 40]]
    with pytest.raises(InputError, match="sign is open"):
        read(text, setting=hill)
    with pytest.raises(InputError, match=r"outside the mesh.*depth from zero"):
        read(text, setting=Setting(SEA + np.array([0, 300]), vertical="up"))


def sps_record(revision, kind, number, x, y, elevation, depth):
    if revision == "2.1":
        front = f"{100:10.2f}{number:10.2f}  1G1{0:4}{depth:4.1f}{0:4}{0:2}{0:6.1f}"
    else:
        front = f"{'LINE 7':16}{number:8}1G1{0:4}{depth:4.1f}{0:4}{0:2}{0:4}"
    return f"{kind}{front}{x:9.1f}{y:10.1f}{elevation:6.1f} 12101500\n"


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(*[st.integers(0, 9999999)] * 2, st.integers(-9999, -1), st.integers(0, 999)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["0", "2.1"]),
    st.sampled_from(["", "H00 SPS format version number   SPS 2.1;\nH26 a remark, 1, 2\n"]),
    st.sampled_from(["line.sps", "line.r01", "line.txt"]),
)
def test_sps_records(read, numbers, revision, header, name):
    rows = np.array(numbers) / 10
    text = header + sps_record(revision, "S", 1, 5, 6, 7, 2)
    text += "".join(sps_record(revision, "R", 1001 + n, *row) for n, row in enumerate(rows))
    expected = np.column_stack([rows[:, :2], rows[:, 2] - rows[:, 3]]).round(9)
    assert read(text, SOLID, name=name) == expected.tolist()
    assert read(text, SOLID, name=name, key="shots") == [[5, 6, 5]]


def test_sps_units_sections_and_damage(read):
    record = sps_record("2.1", "R", 1, 1000, 0, -100, 0)
    for unit in (
        "H20 Description of grid units   Feet;",
        "H201Factor to metre             0.3048;",
    ):
        assert read(f"{unit}\n{record}", SOLID, mesh_unit="m") == [[304.8, 0, -30.48]]
    assert read(record, Frame(1)) == read(record, warning="share one north") == [[1000, -100]]
    assert read(record, SOLID, key="shots", warning="no source records") == [[1000, 0, -100]]
    for damaged in (record[:60], record[:69], record[:30] + record[31:], " " + record):
        with pytest.raises(InputError, match="line 2"):
            read(record + damaged, SOLID, name="line.rps")
    with pytest.raises(InputError, match="relations"):
        read("X" + record[1:], SOLID, name="line.xps")


@settings(max_examples=40)
@given(
    st.lists(st.tuples(*[st.integers(4000, 10**6)] * 4), min_size=1, max_size=4),
    st.sampled_from(["S{:04} AA", "{} 01"]),
)
def test_stations(read, numbers, names):
    rows = np.array(numbers) / 10
    text = "".join(f"{names.format(n)} {' '.join(map(str, row))}\n" for n, row in enumerate(rows))
    assert read(text, name="STATIONS", warning="not used") == rows[:, :2].tolist()
    expected = np.column_stack([rows[:, 1], rows[:, 0], rows[:, 2] - rows[:, 3]]).round(9)
    assert read(text, SOLID, name="STATIONS") == expected.tolist()


def test_stations_are_buried_below_zero(read):
    block = Setting(np.array([[0, 0, -200], [300, 300, 0]]))
    assert read("A XX 170. 240. 0. 130.", SOLID, setting=block, warning="y before x") == [
        [240, 170, -130]
    ]


@settings(max_examples=300)
@given(st.data())
def test_damaged_records_are_read_or_refused(read, data):
    name, text = data.draw(
        st.sampled_from(
            [
                ("line.rps", "H00 SPS 2.1\nH201 1.0\n" + 2 * sps_record("2.1", "R", 1, 5, 6, 7, 2)),
                ("STATIONS", "S1 AA 310.0 -190.0 0.0 0.0\nS2 AA 250.0 -120.0 0.0 0.0\n"),
                ("p.csv", 'id,x (m),y,depth\n,m,m,m\n"a",1.5,2,3\nb,"1,200.5",5,6\n'),
            ]
        )
    )
    start = data.draw(st.integers(0, len(text)))
    end = data.draw(st.sampled_from([start, start + 1, start + 9, len(text)]))
    text = text[:start] + data.draw(st.text('\0\n\xe9" ,#9e', max_size=3)) + text[end:]
    try:
        assert np.isfinite(read(text, SOLID, "latin-1", name=name, warning=None)).all()
    except InputError as error:
        assert name in str(error)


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
        ("a,b,c,d\nk,1,2\ne,f,g\nh,i,j", "no rows|no x or y"),
        ("R1,n/a,n/a\nR2,3,4", "line 1"),
        ("R1,,\nR2,3,4", "line 1"),
        ('"a,1,2\nb,3,4', "line 1: a quote"),
        ('x,y\n"1,200",5', "thousands"),
        ("name,x,y,note\na,1,200.5,7,ok", "thousands"),
        ("x y\n5 200,5 7", "thousands"),
        ("id x y gain\n1 5 6 7\n2 6 7", "line 3"),
        ("1,5.5,(7)\n2,6.5,(8)", "brackets"),
        ("x,y\n1.5 m,2 m", "unit"),
        ("id,x\n101,240", "no y column"),
        ("lon,lat\n4.3,52.1", "degrees"),
        ("r,theta\n1,90", "Angles"),
        ("x (deg),y (deg)\n1,2", "not a length"),
        ("x (km),y (km)\nm,m\n1,2", "Keep one"),
        ("x,elevation,depth\n1,2,3", "both"),
        ("w,x\n1,2", "no y column"),
        ("easting,northing,elevation\n1,2,3\n4,5,6", "plane"),
    ],
)
def test_doubtful_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from([*',; \t\n\n#"xy', "1", "2.5", "-3", "word", "(km)", "depth"]), max_size=25
    )
)
def test_any_text_is_read_or_refused(read, pieces):
    try:
        assert {len(point) for point in read("".join(pieces), warning=None)} == {2}
    except InputError as error:
        assert "points.csv" in str(error)


def test_the_decimal_mark_can_be_stated(read):
    assert read("1,500\t2", decimal="comma") == [[1.5, 2]]
    assert read("1,500\t2", decimal="point") == read("1.500;2", decimal="comma") == [[1500, 2]]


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

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints
from pchdg.readers.grids.text import open_file

SPEEDS = [[1500, 1540, 1580, 1620], [1560, 1600, 1640, 1680], [1620, 1660, 1700, 1740]]
BODY = "{}1500,1540,1580,1620\n{}1560,1600,1640,1680\n{}1620,1660,1700,1740\n"
PLAIN, LABELLED = BODY.format("", "", ""), BODY.format("20,", "60,", "100,")
MARKS = [(",", "", "."), (" ", "", "."), (";", ".", ","), ("\t", ",", "."), (";", "\xa0", ",")]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("grids") / "vp.txt"

    def read(text, encoding="utf-8", **hints):
        path.write_bytes(text.encode(encoding))
        stored = open_file(path, Hints(**hints))
        return stored.read(tuple(slice(0, size) for size in stored.shape)), stored

    return read


def spelt(rows, marks):
    spelling = str.maketrans({",": marks[1], ".": marks[2]})
    return "".join(
        marks[0].join(f"{value:,.2f}".translate(spelling) for value in row) + "\n" for row in rows
    )


def random_values(shape, seed):
    random = np.random.default_rng(seed)
    values = random.integers(100_000, 600_000, shape) / 100
    return np.where(random.random(shape) < 0.1, np.inf, values)


@settings(max_examples=80)
@given(
    st.tuples(st.integers(2, 6), st.integers(2, 6)),
    st.integers(0, 99),
    st.sampled_from(MARKS),
    st.sampled_from(["", "Speeds of model 7\n\n", "# 1 2 3\n"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from(["table", "shaped", "column", "row"]),
)
def test_any_spelling_of_a_table(read, shape, seed, marks, title, encoding, layout):
    values = random_values(shape, seed)
    rows = {"column": values.reshape(-1, 1), "row": values.reshape(1, -1)}.get(layout, values)
    hints = {"dimension": 2, "shape": None if layout == "table" else shape}
    assert read(title + spelt(rows, marks), encoding, **hints)[0].tolist() == values.tolist()


@settings(max_examples=80)
@given(
    st.lists(st.integers(2, 4), min_size=2, max_size=3),
    st.integers(0, 99),
    st.sampled_from(MARKS),
    st.booleans(),
)
def test_nodes_in_any_order(read, shape, seed, marks, header):
    values, random = random_values(shape, seed), np.random.default_rng(seed)
    axes = [1000 * axis - 80 + 12.5 * np.arange(size) for axis, size in enumerate(shape)]
    rows = np.column_stack([*map(np.ravel, np.meshgrid(*axes, indexing="ij")), values.ravel()])
    order = random.permutation(len(shape) + 1) if header else np.arange(len(shape) + 1)
    names = np.array([*"XYZ"[: len(shape)], "vp"])[order]
    text = (marks[0].join(names) + "\n") * header + spelt(random.permutation(rows)[:, order], marks)
    found, stored = read(text)
    rising = [np.argsort(axis.coordinates) for axis in stored.axes]
    assert found[np.ix_(*rising)].tolist() == values.tolist()
    assert [sorted(axis.coordinates) for axis in stored.axes] == [list(axis) for axis in axes]


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("V1,V2,V3,V4\n" + PLAIN, None),
        ("x=0,x=40,x=80,x=120\n-,m,m,m\n" + PLAIN, None),
        ("depth,x=0,x=40,x=80,x=120\n" + LABELLED, None),
        ("depth (m),0,40,80,120\n" + LABELLED, None),
        ("z\\x,0,40,80,120\n" + LABELLED, None),
        (",0,40,80,120\n" + LABELLED, None),
        (",0,1,2,3\n" + BODY.format("0,", "1,", "2,"), None),
        ('"","V1","V2","V3","V4"\n' + BODY.format('"1",', '"2",', '"3",'), None),
        (BODY.format("top,", "middle,", "bottom,"), None),
        (BODY.format(",", ",", ","), None),
        ("0,1,2,3\n" + PLAIN, (3, 4)),
        ("0,0,40,80,120\n" + LABELLED, (3, 4)),
        (LABELLED, (3, 4)),
        ("3,4\n" + PLAIN, (3, 4)),
        (",,,\n" + PLAIN, (3, 4)),
        ("1500 1540 1580 1620 1560\n1600 1640 1680 1620 1660\n1700 1740", (3, 4)),
    ],
)
def test_labels_are_not_values(read, text, shape):
    assert read(text, dimension=2, shape=shape)[0].tolist() == SPEEDS


def test_labels_give_coordinates_and_a_title_the_unit(read):
    stored = read("vp in km/s\ndepth (km),x=0,x=40,x=80,x=120\n" + LABELLED)[1]
    assert [(axis.name, axis.unit, axis.coordinates.tolist()) for axis in stored.axes] == [
        ("depth", "km", [20, 60, 100]),
        ("x", "", [0, 40, 80, 120]),
    ]
    assert stored.unit == "km/s"


@pytest.mark.parametrize("text", ["5 6 7\n5 7 8\n6 6 9\n6 7 9", "inf inf inf\ninf 5 5\n5 5 5"])
def test_three_columns_of_values_are_not_nodes(read, text):
    assert read(text, dimension=2)[0].tolist() == np.loadtxt(text.split("\n")).tolist()


def test_a_profile(read):
    values, stored = read("vp;Tiefe\n1600;10\n1500;0\n1700;25")
    assert values.tolist() == [1500, 1600, 1700]
    assert [(axis.name, list(axis.coordinates)) for axis in stored.axes] == [("depth", [0, 10, 25])]


def test_an_esri_header(read):
    header = "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"
    values, stored = read(header + "1 -9999\n3 4\n")
    np.testing.assert_array_equal(values, [[1, np.nan], [3, 4]])
    assert [axis.coordinates.tolist() for axis in stored.axes] == [[15, 5], [105, 115]]


def test_a_node_without_a_row_is_missing_and_dataset_chooses_the_values(read):
    text = "x y vp rho\n0 0 1 5\n0 1 2 6\n1 0 3 7\n"
    np.testing.assert_array_equal(read(text, dataset="rho")[0], [[5, 6], [7, np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((PLAIN.replace("1500", cell), "line 1") for cell in ("", "n/a", "-", "#REF!", "l500")),
        ("#N/A,#N/A,#N/A,#N/A\n" + PLAIN, "line 1: .*#N/A"),
        ("#####,#####,#####,#####\n" + PLAIN, "line 1"),
        ("water,water,water,water\n" + PLAIN, "line 1"),
        (",,,\n" + PLAIN, "line 1: every cell is empty"),
        (PLAIN.replace(",1680", ","), "line 2 has 3 values"),
        (PLAIN[:-6], "line 3 has 3 values"),
        (LABELLED + "140,1680,1720,1760,1800", "first column looks like labels"),
        (LABELLED, "first column looks like labels"),
        ("0,40,80,120\n" + PLAIN, "first row looks like labels"),
        ('"1,500","1,540"\n"1,560","1,600"', "thousands"),
        ("x y vp rho\n0 0 1 5\n0 1 2 6", "dataset.*vp, rho"),
        ("x y vp\n0 0 1\n0 1 2\n0 0 3", "lines 2 and 4"),
        ("x y vp\n0 0 1\n1 3 2\n2 5 3", "scattered"),
        ("x y vp\n0 0 n/a\n0 1 2", "line 2"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, dimension=2)


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*',,; \t\n\n\n#"xy012', "x=4", "2.5", "-3", "inf", "nan", "a", "depth"]),
        max_size=30,
    ),
    st.sampled_from(["", PLAIN, "x y vp\n0 0 1\n"]),
    st.sampled_from([None, (2, 2), (3, 4)]),
    st.booleans(),
)
def test_any_text_is_read_or_refused(read, pieces, sound, shape, before):
    text = "".join(pieces) + sound if before else sound + "".join(pieces)
    try:
        values, stored = read(text, dimension=2, shape=shape)
        assert values.shape == stored.shape
    except InputError as error:
        assert "vp.txt" in str(error)

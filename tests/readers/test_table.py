import pytest

from pchdg.case.document import parse_document
from pchdg.errors import InputError
from pchdg.readers.table import read_table
from pchdg.readers.text import decode, read_text


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "z.csv").write_text(text, "utf-8")
        return read_table(tmp_path / "z.csv")

    return table


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Wall 3\nImag;Frequency (kHz);Real\n-2;0,5;400\n-3;1;410", "kHz"),
        ("frequency,real,imaginary\nHz,Pa s/m,Pa s/m\n0.5,400,-2\n1,410,-3", "Hz"),
        ("# freq[Hz] re im\n0.5 400 -2\n1 410 -3", "Hz"),
        ("0.5 400 -2\n1 410 -3", ""),
    ],
)
def test_columns_by_name_with_their_units(table, text, unit):
    found = table(text)
    columns = found.choose("freq", "re", "im")
    assert found.numbers(columns).tolist() == [[0.5, 400, -2], [1, 410, -3]]
    assert found.units[columns[0]] == unit


def test_a_missing_column_is_named(table):
    with pytest.raises(InputError, match=r"has the columns freq, abs\. Name one each of freq, re"):
        table("freq,abs\n1,2").choose("freq", "re")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("côté: “mer”", "cp1252"),
        ("境界: マイク", "cp932"),
        ("côté", "utf-16"),
        ("côté", "utf-16-be"),
    ],
)
def test_encodings_that_can_be_told(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_a_stray_byte_does_not_spoil_the_rest():
    assert decode("côté ".encode() + b"caf\xe9") == "côté café"


@pytest.mark.parametrize(
    ("data", "cause"), [(b"PK\x03\x04\x14\0", "workbook"), (b"name,x,y\nfirst\0,1,2", "line 2")]
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a.csv", 100)


def test_a_case_in_an_unknown_encoding_may_have_comments_but_not_names():
    assert parse_document(decode("a: 1 # частота".encode("cp1251")), "c")[0] == {"a": "1"}
    with pytest.raises(InputError, match=r"line 2: .*UTF-8"):
        parse_document(decode("a: 1\nb: частота".encode("cp1251")), "c")


def test_a_case_as_it_is_pasted_or_typed():
    assert parse_document("```yaml\na: 1\n```\n", "c") == ({"a": "1"}, {"a": 2})
    with pytest.raises(InputError, match="full-width"):
        parse_document("a: 1\nb：2\nc: 3", "c")

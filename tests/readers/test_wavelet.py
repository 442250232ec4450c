import pytest

from pchdg.errors import InputError
from pchdg.readers.wavelet import read_wavelet


def read(tmp_path, text, step):
    (tmp_path / "w.txt").write_text(text, "utf-8")
    return read_wavelet(tmp_path / "w.txt", step)


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("0\n0.5\n-1\n0.25\n0\n", 0.002),
        ("\ufeffAir gun, 2 ms\r\namplitude;\r\n0;\r\n0,5;\r\n-1;\r\n0,25;\r\n0;\r\n", 0.002),
        ("value,note\n0,first\n0.5,\n-1,peak\n0.25,\n0,\n", 0.002),
        ("0, 0.5, -1, 0.25, 0", 0.002),
        (",0\n0,0\n1,0.5\n2,-1\n3,0.25\n4,0\n", 0.002),
        ("0 0\n0.002 0.5\n0.004 -1\n0.006 0.25\n0.008 0\n", None),
        ("amplitude;time (ms)\n0;0\n0,5;2\n-1;4\n0,25;6\n0;8\n", 0.002),
        ("n,time_ms,w\n1,0,0\n2,2,0.5\n3,4,-1\n4,6,0.25\n5,8,0\n", None),
    ],
)
def test_forms(tmp_path, text, step):
    found = read(tmp_path, text, step)
    assert found.values.tolist() == [0, 0.5, -1, 0.25, 0] and not found.warnings
    assert (found.first, found.step) == pytest.approx((0, 0.002))


@pytest.mark.parametrize(
    ("text", "step", "phrase"),
    [
        ("0\n1\n0\n", None, "no column of times"),
        ("0\n1\nNaN\n0\n", 1, "line 3"),
        ("0.1x\n1\n2\n0\n", 1, "line 1"),
        ("0 0\n0.1 1\n0.2 1\n0.4 0\n0.5 0\n", None, "line 4"),
        ("0 0\n2 1\n4 0\n", 0.002, "2 s apart"),
        ("0 0 1\n2 1 1\n4 0 1\n", None, "3 columns"),
        ("time\n0\n0.1\n0.2\n0.3\n", 0.1, "only times"),
        ("amplitude\n#DIV/0!\n1\n0\n", 1, "line 2"),
        ("amplitude\nabout 0\n1\n0\n", 1, "line 2"),
        ("", 1, "empty"),
    ],
)
def test_refusals(tmp_path, text, step, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, text, step)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.readers.grids.rewrite import rewrite
from tests.readers.grid_writers import WRITERS, opened

TEXTS = {
    "table": ("# vp in m/s\n1500 1501 1502\n1503 1500 1505\n", {"spacing": [1, 1]}),
    "list": ("1500 1501 1502 1503\n1500 1505\n", {"spacing": [1, 1], "shape": [2, 3]}),
    "nodes": ("x,y,vp\n0,0,1500\n1500,0,1501\n0,1500,1503\n1500,1500,1500\n", {}),
    "labels": ("x/y,0,1500,3000\n0,1500,1510,1504\n10,1522,1500,1515\n", {}),
}


def check(path, keys):
    model, target = opened(path, **keys), path.with_name("copy" + "".join(path.suffixes))
    nodes, before = [np.arange(count) for count in model.counts], path.read_bytes()
    old = model.gather(nodes)
    new = old * np.random.default_rng(0).uniform(0.9, 1, old.shape)
    new.flat[0] = old.flat[0]
    values = new.transpose(np.argsort(model.file_axes))
    rewrite(path, target, model.grid.format, model.grid.hints("medium.speed"), values)
    copy = opened(target, **keys)
    assert copy.gather(nodes) == pytest.approx(new, rel=1e-3)
    assert np.array_equal(copy.extent, model.extent) and path.read_bytes() == before


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=10)
@given(seed=st.integers(0, 1 << 30))
def test_a_copy_reads_as_the_new_values(form, seed, tmp_path_factory):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("grid") / "vp.dat"
    shape = random.integers(2, 6, random.integers(2, 4))
    places = [random.choice([-10.0, 25.0]) * np.arange(count) for count in shape]
    values = random.integers(1600, 4500, shape).astype("f4")
    check(path, WRITERS[form](path, values, places, random))


@pytest.mark.parametrize("name", TEXTS)
def test_text_keeps_its_layout(name, tmp_path):
    text, keys = TEXTS[name]
    (tmp_path / "vp.txt").write_text(text)
    check(tmp_path / "vp.txt", keys)
    assert (tmp_path / "copy.txt").read_text()[:4] == text[:4]


def test_values_that_the_type_cannot_hold_are_an_error(tmp_path):
    np.save(tmp_path / "vp.npy", np.full((2, 2), 2, "u1"))
    hints = opened(tmp_path / "vp.npy", spacing=[1, 1]).grid.hints("medium.speed")
    with pytest.raises(ValueError, match="cannot hold"):
        rewrite(tmp_path / "vp.npy", tmp_path / "copy.npy", None, hints, np.full((2, 2), 2.4))

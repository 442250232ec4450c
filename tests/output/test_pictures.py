import io
import os
import sys
from functools import partial

import matplotlib
import numpy as np
import pytest
from PIL import Image

import pchdg
from pchdg.output import drawings
from pchdg.pictures.convergence import draw_convergence
from pchdg.pictures.figure import colour_map, panels, render
from pchdg.pictures.painter import PAINTER
from pchdg.pictures.response import draw_response
from pchdg.pictures.survey import draw_survey
from pchdg.pictures.wavefield import Slice, draw_wavefield
from tests.support import box, command, finish, launch, save, solve, summary_of

FALLING = partial(draw_convergence, histories=[(r"$\no{$", 0.1 ** np.arange(5))], tolerance=1e-4)


def pixels(png):
    return np.array(Image.open(io.BytesIO(png)))


def names_in(folder):
    return {path.name for path in folder.iterdir() if path.is_file()}


def test_text_stays_text_and_the_callers_settings_neither_count_nor_change():
    plain = pixels(render(FALLING))
    with matplotlib.rc_context({"text.usetex": True, "savefig.dpi": 20, "axes.facecolor": "k"}):
        before = matplotlib.rcParams.copy()
        assert np.array_equal(pixels(render(FALLING)), plain)
        assert dict.__eq__(matplotlib.rcParams, before)


def test_the_stamp_is_drawn():
    def red(converged):
        return (pixels(PAINTER.paint(FALLING, converged)) == [255, 0, 0, 255]).all(axis=-1).sum()

    assert red(True) == 0 and red(False) > 1000


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e308])
def test_the_values_of_a_failed_solve_can_be_drawn(value):
    flat, bounds = np.full((2, 2), float(value)), np.array([[0, 0], [1e5, 1]])
    cut = Slice((0, 1), "", flat, np.ones((2, 2)))
    for drawing in (
        partial(draw_convergence, histories=[("one", flat[0])], tolerance=1e-6),
        partial(draw_response, frequencies=np.array([1, 2]), pressures=flat, receivers=[0, 1]),
        partial(draw_survey, frequency=1, pressures=flat, counts=(2, 2)),
        partial(draw_wavefield, slices=[cut], bounds=bounds, names=["x", "y"], frequency=1),
    ):
        assert pixels(render(drawing)).std() > 1


@pytest.mark.parametrize(("span", "unit"), [((-3e-7, 3e-7), 1e-7), ((1480, 4100), 1), ((0, 0), 1)])
def test_a_colour_bars_labels_stand_beside_their_colours(span, unit):
    def drawing(figure):
        (axes,) = panels(figure, (1, 1), (50, 300), right=95)
        colour_map(axes, np.zeros((2, 2)), (0, 1), (0, 1), span, cmap="gray", aspect="auto")
        drawn.extend([axes, [text for text in figure.texts if "e" not in text.get_text()]])
        assert len(figure.texts) - len(drawn[1]) == (unit != 1)

    drawn = []
    picture, (axes, labels) = pixels(render(drawing))[::-1], drawn
    assert len(labels) > 2
    for label in labels[1:-1]:
        value, row = unit * float(label.get_text().replace("−", "-")), label.get_position()[1]
        shade = picture[int(row), round(axes.bbox.x1) + 19, 0]
        assert abs(shade - 255 * axes.images[0].norm(value)) < 3


def test_the_painter_outlives_an_error_and_comes_back_from_a_crash():
    expected = PAINTER.paint(FALLING)
    with pytest.raises(RuntimeError, match="TypeError"):
        PAINTER.paint(draw_survey)
    with pytest.raises(RuntimeError, match="ended"):
        PAINTER.paint(sys.exit)
    assert PAINTER.paint(FALLING) == expected


@pytest.mark.parametrize("broken", ["sample_slices", "draw_wavefield"])
def test_a_picture_that_fails_costs_nothing_else(broken, tmp_path, monkeypatch):
    solve(box(), output=tmp_path)
    monkeypatch.setattr(drawings, broken, divmod)
    summary = solve(box(frequency=0.5), output=tmp_path).summary
    assert any("pressure.png could not be drawn" in warning for warning in summary["warnings"])
    assert names_in(tmp_path) == set(summary["files"]) >= {"convergence.png", "solution.h5"}
    assert "pressure.png" not in summary["files"]


def test_three_ranks_without_matplotlib(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/matplotlib.py").write_text("raise ImportError('half installed')")
    path = os.pathsep.join([str(tmp_path / "site"), *sys.path])
    _, errors = command(save(tmp_path, box()), ranks=3, cwd=tmp_path, env={"PYTHONPATH": path})
    result = pchdg.read_result(tmp_path / "results/case")
    assert errors.count("half installed") == 2 and result.converged
    assert names_in(tmp_path / "results/case") == set(result.summary["files"])
    assert len(result.summary["files"]) == 5


def test_pictures_need_no_settings_and_no_home_and_false_skips_them(tmp_path):
    (tmp_path / "matplotlibrc").write_bytes(b"text.usetex: True\n\xff\xfe")
    (tmp_path / "file").touch()
    script = """if True:
        import psutil, sys, pchdg
        def painters():
            return sum("pictures" in p.cmdline()[-1] for p in psutil.Process().children())
        pchdg.solve(pchdg.load_case("case.yaml", ["output.pictures=false"]), output="without")
        assert painters() == 0
        pchdg.solve("case.yaml", output="with")
        assert painters() == 1 and "matplotlib" not in sys.modules
    """
    save(tmp_path, box())
    odd = {"MPLBACKEND": "none such", "MPLCONFIGDIR": str(tmp_path / "file/below")}
    assert finish(launch(sys.executable, "-c", script, cwd=tmp_path, env=odd)) == ("", "")
    assert names_in(tmp_path / "without") == set(summary_of(tmp_path / "without")["files"])
    drawn = names_in(tmp_path / "with") - names_in(tmp_path / "without")
    assert drawn == {"pressure.png", "convergence.png"}

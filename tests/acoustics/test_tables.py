"""The files of ports, far fields and levels, and `Result`."""

import csv
import pickle

import numpy as np
import pytest

import pchdg
from pchdg.output.checkpoint import Checkpoint
from tests.support import ROOT, difference

HEADERS = {
    "ports": "frequency,port,out_real,out_imag,power_in,power_out,loss_db",
    "far_field": "frequency,shot,direction,x,y,f_real,f_imag,level_db",
    "levels": "frequency,shot,receiver,spl_db",
}


def horn(*changes):
    return pchdg.load_case(ROOT / "mpi_runs/horn.yaml", ["frequency=[900, 2000]", *changes])


def test_files_results_and_pickles_agree_after_a_resume(tmp_path, monkeypatch):
    save = Checkpoint.save

    def save_once(self, block):
        save(self, block)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save_once)
        pchdg.solve(horn(), output=tmp_path)
    stored, fresh = pchdg.solve(horn(), output=tmp_path, resume=True), pchdg.solve(horn())
    for name, header in HEADERS.items():
        assert (tmp_path / f"{name}.csv").read_text().splitlines()[0] == header
    assert {"loss.png", "far_field.png"} <= set(stored.summary["files"])
    assert pchdg.Case(**stored.summary["case"]).ports.keys() == {"throat"}
    for result in stored, pickle.loads(pickle.dumps(fresh)):
        assert result.ports.names == ("throat",)
        assert difference(result.ports.loss_db, fresh.ports.loss_db) < 1e-9
        assert difference(result.far_field.f, fresh.far_field.f) < 1e-9
        assert np.array_equal(result.far_field.directions, fresh.far_field.directions)
    levels = np.genfromtxt(tmp_path / "levels.csv", delimiter=",", names=True)["spl_db"]
    assert difference(levels, 10 * np.log10(np.abs(fresh.receivers) ** 2 / 2 / 20e-6**2)) < 1e-9
    assert difference(stored.levels, levels) < 1e-12


def test_what_a_horn_takes_in_reaches_the_far_field():
    result = pchdg.solve(horn("far_field.count=721"))
    far, ports = result.far_field, result.ports
    weights = far.directions[:, 0] * np.where(far.directions[:, 1] == 0, 0.5, 1) * np.pi / 720
    radiated = np.pi / (343 * 1.204) * np.abs(far.f) ** 2 @ weights
    assert difference(radiated, ports.power_in - ports.power_out) < 0.005


def test_names_stay_text_and_a_failed_solve_is_marked(tmp_path):
    name = "a, ü"
    geometry = (ROOT / "meshes/horn.geo").read_text().replace('"throat"', f'"{name}"')
    (tmp_path / "horn.geo").write_text(geometry, "utf-8")
    changes = f"mesh.file={tmp_path / 'horn.geo'}", f"ports={{'{name}': 1}}"
    case = horn(*changes, "solver.max_iterations=1", "output.pictures=false")
    with pytest.raises(pchdg.ConvergenceError) as caught:
        pchdg.solve(case, output=tmp_path / "out")
    assert caught.value.result.ports.names == (name,)
    for table in HEADERS:
        with (tmp_path / f"out/{table}.csv").open(encoding="utf-8") as stream:
            assert next(csv.DictReader(stream))["unconverged"] == "1"

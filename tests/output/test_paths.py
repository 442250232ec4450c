"""Paths keep their bytes, in any locale."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, box, command, save, solve


@pytest.mark.parametrize(("name", "utf8"), [("résultats".encode(), "0"), (b"r\xe9sultats", "1")])
def test_paths_are_printed_and_stored_as_they_are(name, utf8, tmp_path):
    folder = tmp_path / os.fsdecode(name)
    folder.mkdir()
    (folder / "r.csv").write_text("0.5,0.5")
    keys = box(receivers={"file": "r.csv"}, output={"pictures": False})
    words = [sys.executable, "-m", "pchdg", save(folder, keys), "--output", folder / "out"]
    log = subprocess.run(
        words,
        env=ENVIRONMENT | {"LC_ALL": "C", "PYTHONUTF8": utf8},
        capture_output=True,
        check=True,
        timeout=240,
    ).stdout
    assert b"results are in " + os.fsencode(folder / "out") in log
    text = (folder / "out/summary.json").read_text("utf-8")
    summary = json.loads(text)
    assert summary["inputs"]["receivers"]["path"] == str(folder / "r.csv")
    assert summary["case"]["receivers"]["file"] == str(folder / "r.csv")
    assert ("résultats" in text) == (name == "résultats".encode())
    assert solve(summary["case"], output=folder / "out", resume=True).summary == summary


def test_names_in_a_case_are_found_in_an_ascii_locale(tmp_path):
    (tmp_path / "é.csv").write_text("0.5,0.5")
    case = save(tmp_path, box(receivers={"file": "é.csv"}, output={"pictures": False}))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0"}
    log, _ = command(case, "--set", "output.directory=à", env=ascii_only)
    assert f"results are in {tmp_path / 'à'}" in log and (tmp_path / "à/receivers.csv").exists()

import hashlib
import os
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from threading import Thread

import numpy as np
import pytest

from pchdg.case import files
from tests.support import box, refusal, solve

CONTENT = np.full(4, 20, "<f4").tobytes()
SHA256 = hashlib.sha256(CONTENT).hexdigest()


def case(**keys):
    return box(
        medium={"speed": {"file": "models/vp.f32", "shape": [2, 2], "spacing": [1, 1]} | keys}
    )


class Flaky(SimpleHTTPRequestHandler):
    """Answers with each status of the file `failures` before it serves."""

    def do_GET(self):
        failures = Path(self.directory, "failures")
        first, *rest = failures.read_text().split() or [None]
        failures.write_text(" ".join(rest))
        self.send_error(int(first)) if first else super().do_GET()


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_PAUSES", (0, 0, 0))
    (tmp_path / "failures").touch()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "served").write_bytes(CONTENT)
    with HTTPServer(("127.0.0.1", 0), partial(Flaky, directory=tmp_path)) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}/served"
        server.shutdown()


def test_downloads_once_and_checks(url, tmp_path):
    refusal(case(url=url, sha256="0" * 64), "sha256 is not the case's")
    assert (
        solve(case(url=url, sha256=SHA256.upper())).summary["inputs"]["medium.speed"]["sha256"]
        == SHA256
    )
    (tmp_path / "served").unlink()
    assert solve(case(url=url, sha256=SHA256)).converged
    refusal(case(url=url, sha256="1" * 64), "404", "PCHDG_DATA")


def test_a_busy_server_is_tried_again_and_others_can_read_the_download(url, tmp_path):
    (tmp_path / "failures").write_text("503 503 503 503 404 429 503")
    refusal(case(url=url, sha256=SHA256), "503")
    refusal(case(url=url, sha256=SHA256), "404")
    earlier = os.umask(0o027)
    try:
        path = solve(case(url=url, sha256=SHA256)).summary["inputs"]["medium.speed"]["path"]
    finally:
        os.umask(earlier)
    assert os.stat(path).st_mode & 0o777 == 0o640
    assert os.listdir(Path(path).parent) == ["vp.f32"]


def test_found_by_name_in_the_data_folders(tmp_path, monkeypatch):
    refusal(case(), "medium.speed.file", "does not exist", "PCHDG_DATA")
    (tmp_path / "vp.f32").write_bytes(CONTENT)
    monkeypatch.setenv("PCHDG_DATA", f"{tmp_path / 'absent'}:{tmp_path}")
    assert solve(case()).summary["case"]["medium"]["speed"]["file"] == str(tmp_path / "vp.f32")
    refusal(case(sha256="0" * 64), f"has sha256 {SHA256}")

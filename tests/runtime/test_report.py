from itertools import count
from types import SimpleNamespace

from pchdg.runtime import report as module
from pchdg.runtime.report import Report


def test_a_quiet_copys_phases_are_counted_once(monkeypatch):
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=count().__next__))
    report = Report()
    quiet = report.without_warnings()
    with report.phase("outer"), quiet.phase("inner"):
        pass
    assert report.seconds == {"outer": 2, "inner": 1}

"""Runs in ParaView's Python: probe.py READER FILE, with times, points and arrays as JSON input."""

import json
import sys

from paraview import servermanager, simple


def probe(source, time, point, names):
    probed = simple.ProbeLocation(Input=source, ProbeType="Fixed Radius Point Source")
    probed.ProbeType.Center = point
    probed.UpdatePipeline(time)
    arrays = servermanager.Fetch(probed).GetPointData()
    assert arrays.GetArray("vtkValidPointMask").GetTuple1(0), f"{point} is outside"
    simple.Delete(probed)
    return {name: arrays.GetArray(name).GetTuple(0) for name in names}


def main(reader, path):
    asked = json.load(sys.stdin)
    source = getattr(simple, reader)(
        **{"FileNames" if reader == "XDMFReader" else "FileName": [path]}
    )
    source.UpdatePipelineInformation()
    values = [
        [probe(source, time, point, asked["names"]) for point in asked["points"]]
        for time in asked["times"]
    ]
    print(json.dumps({"times": list(source.GetProperty("TimestepValues")), "values": values}))


main(*sys.argv[1:])

"""Lists of points.

A format is a row of `FORMATS`, and a module with `recognises(path, head) -> bool` and
`read(path, text, wanted) -> Listing`. The first to recognise a file reads it.
"""

import re
from pathlib import Path

from pchdg.errors import InputError
from pchdg.readers.points import columns, sps, stations
from pchdg.readers.points.listing import Listing, Wanted
from pchdg.readers.text import read_text

FORMATS = {"sps": sps, "stations": stations, "table": columns}


def read_listing(path: Path, form: str | None, wanted: Wanted) -> Listing:
    """A file's points, in the format given or else the one that it seems to have."""
    text = read_text(path)
    long = text.count("\n") > wanted.most + 1000
    if long and len(re.findall(r"(?m)^[^#\n]*\d", text)) > wanted.most + 1000:  # and headers
        raise _too_many(path, wanted)
    head = [line for line in text[: 1 << 16].split("\n")[:500] if line.strip()]
    form = form or next(name for name, module in FORMATS.items() if module.recognises(path, head))
    listing: Listing = FORMATS[form].read(path, text, wanted)
    if len(listing.lines) > wanted.most:
        raise _too_many(path, wanted)
    return listing


def _too_many(path: Path, wanted: Wanted) -> InputError:
    return InputError(f"{path} has more than the limit of {wanted.most} points. Split it.")

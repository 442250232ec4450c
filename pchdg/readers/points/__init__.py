"""Lists of points: one module for each format, and a row for it in `FORMATS`."""

from pchdg.readers.points import columns

FORMATS = {"table": columns}

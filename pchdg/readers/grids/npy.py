"""NumPy's `.npy`."""

from pathlib import Path
from typing import Any

import numpy as np

from pchdg.readers.grids.stored import Hints, Stored


def open_file(path: Path, hints: Hints) -> Stored:
    def mapped() -> Any:
        return np.lib.format.open_memmap(path, "r")

    return Stored(mapped().shape, lambda window: np.array(mapped()[window]))

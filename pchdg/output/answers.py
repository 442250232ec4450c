"""The results that are made from the blocks' further outputs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pchdg.output.block import Block
from pchdg.output.far_field import FarField
from pchdg.output.ports import Ports
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array

KINDS: dict[str, type[Ports] | type[FarField]] = {"ports": Ports, "far_field": FarField}
"""A name is a key of the case, an output of a block, a field of `Result` and a table's stem."""


def answers(model: Model, blocks: Iterable[Block]) -> dict[str, Any]:
    """Those that the case asks for, from the blocks of all solves in order."""
    wanted = [name for name in KINDS if getattr(model.case, name)]
    rows: dict[str, list[Array]] = {}
    for block in blocks if wanted else ():
        for name, part in block.outputs.items():
            rows.setdefault(name, []).append(part)
    values = {
        name: np.concatenate(parts).reshape(-1, model.solves_per_frequency, parts[0].shape[1])
        for name, parts in rows.items()
    }
    return {name: KINDS[name].of(model, values) for name in wanted}

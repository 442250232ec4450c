import numpy as np
import pytest

from pchdg.skeleton.bisection import END_PATCH, MERGE, merge_program
from pchdg.skeleton.merge import merge_all, needs, traverse
from pchdg.skeleton.tree import build_tree
from tests.support import random_like


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 2e-5), (complex, 1e-13)])
@pytest.mark.parametrize(
    ("m", "kept"), [(1, 2), (0, 3), (4, 0), (7, 9), (16, 16), (61, 33), (190, 150)]
)
def test_a_merge_matches_its_formula_at_any_size(m, kept, dtype, tolerance):
    """Two cells with one mode on each face, whose last `m` faces meet."""
    size, n = m + kept, 2 * kept
    a, b = (x + x.T for x in random_like((2, size, size)))
    a, b = a / np.linalg.norm(a, 2), b / np.linalg.norm(b, 2)
    whole, sides = np.block([[a, 0 * a], [0 * a, b]]), np.arange(2 * size).reshape(2, size)
    outer, inner, partner = sides[:, :kept].ravel(), sides[:, kept:].ravel(), sides.copy()
    partner[:, kept:] = sides[::-1, kept:]
    coupling, loop = (
        whole[np.ix_(inner, outer)],
        np.roll(np.eye(2 * m), m, 0) - whole[inner][:, inner],
    )

    tree = build_tree(np.array([0, 1, MERGE, END_PATCH]), size, partner.ravel(), np.empty(0, int))
    kept_starts, room = needs(tree.merges, 1)
    stored, found = np.empty(kept_starts[-1], dtype), np.empty((n, n), dtype)
    leaves = np.array([a, b], dtype), np.empty((0, 1, 1), dtype)
    arrays = kept_starts, stored, np.empty(room, dtype), found.reshape(-1)
    merge_all(tree.program, tree.merges, tree.places, *leaves, *arrays)
    expected = whole[np.ix_(outer, outer)] + coupling.T @ np.linalg.solve(loop, coupling)
    np.testing.assert_allclose(found, expected, atol=tolerance, rtol=0)
    for columns in 1, 11:
        values = np.ascontiguousarray(random_like((2 * size, columns)))
        entering = np.linalg.solve(loop, coupling @ values[outer] + values[inner])
        traverse(tree.merges, tree.sides, kept_starts, stored, 1, np.zeros(1, int), False, values)
        np.testing.assert_allclose(values[inner], entering, atol=10 * tolerance, rtol=0)


def test_a_cut_moves_to_where_few_faces_meet():
    """A ladder of 200 rungs, one of whose rails is broken a little off the middle."""
    cells = np.arange(400).reshape(200, 2)
    before, after = np.vstack([cells[:1], cells[:-1]]), np.vstack([cells[1:], cells[-1:]])
    after[104, 0], before[105, 0] = cells[104, 0], cells[105, 0]
    neighbours = np.stack([before, after, cells[:, ::-1]], axis=-1).reshape(-1, 3)
    centres = np.column_stack(np.divmod(cells.ravel(), 2)).astype(float)
    program = merge_program(centres, neighbours, 250)
    first = program[: np.flatnonzero(program == END_PATCH)[0]]
    assert np.count_nonzero(first >= 0) in (190, 210)

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist

import cegh_dsl
from cegh_dsl._report.diagram.graphs import stress_layout, tree_layout
from cegh_dsl._report.diagram.sheet import sheet_of

trees = st.integers(2, 40).flatmap(lambda n: st.tuples(*(st.integers(max(0, i - 6), i) for i in range(n - 1))))


def graph_of(edges):
    ends = np.array(edges)
    return csr_array((np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel())))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(trees)
def test_no_lines_of_a_tree_cross(parents):
    edges = [(parent, child) for child, parent in enumerate(parents, 1)]
    points = tree_layout(graph_of(edges), 0).astype(int).tolist()
    # A lateral runs up or down its parent's column, then one step right. Only siblings may share a grid point.
    owners = {tuple(point): node for node, point in enumerate(points)}
    assert len(owners) == len(points)
    for parent, child in edges:
        (x, y), (next_x, next_y) = points[parent], points[child]
        assert next_x == x + 1
        for row in range(min(y, next_y), max(y, next_y) + 1):
            assert owners.setdefault((x, row), parent) == parent


def test_a_mesh_is_unfolded():
    side = 15
    grid = np.arange(side**2).reshape(side, side)
    edges = [pair for line in (*grid, *grid.T) for pair in pairwise(line)]
    points = stress_layout(graph_of(edges))
    lengths = [np.linalg.norm(points[a] - points[b]) for a, b in edges]
    assert pdist(points).min() > 0.5 * np.median(lengths)
    assert max(lengths) < 1.5 * np.median(lengths)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), max_size=12),
    st.lists(st.integers(0, 8), max_size=8),
    st.sets(st.integers(0, 8)),
)
def test_everything_has_a_spot_of_its_own_inside_its_panel(edges, homes, placed):
    text = [f"bus b{i} {{ x = {i % 3}, y = {i // 3} }}" if i in placed else f"bus b{i}" for i in range(9)]
    text += [f"line l{i}: b{a} -> b{b} {{ x = 0.1 pu }}" for i, (a, b) in enumerate(edges) if a != b]
    text += [f"generator u{i} at b{home} {{ p_max = 1 MW }}" for i, home in enumerate(homes)]
    sheet = sheet_of(cegh_dsl.loads("\n".join(text)))
    points, ((left, top, right, bottom),) = np.array(list(sheet.points.values())), sheet.boxes.values()
    assert len(points) == 9 + len(homes)
    assert ((points > [left, top]) & (points < [right, bottom])).all()
    assert pdist(points).min() > 8
    middles = [path[len(path) // 2 - 1 : len(path) // 2 + 1].mean(axis=0) for path in sheet.paths.values()]
    twins = [(a, b) for a, b in combinations(zip(sheet.paths.values(), middles, strict=True), 2) if len(a[0]) > 3]
    assert all(not np.allclose(a[1], b[1]) for a, b in twins if np.allclose(a[0][0], b[0][0]))


def test_stated_positions_keep_their_shape_with_north_up():
    text = (
        "bus a { x = 10, y = 0 }\nbus b { x = 14, y = 0 }\nbus c { x = 10, y = 3 }\nbus d\nline l: c -> d { x = 1 pu }"
    )
    a, b, c, d = (sheet_of(cegh_dsl.loads(text)).points[name] for name in "abcd")
    unit = (b - a)[0] / 4
    assert unit > 0
    assert np.array([b - a, c - a]) / unit == pytest.approx(np.array([[4, 0], [0, -3]]))
    assert np.linalg.norm(d - c) < min(np.linalg.norm(d - a), np.linalg.norm(d - b))

from itertools import combinations

import networkx as nx
import pytest

from lowdim.report import layered


@pytest.mark.parametrize("seed", range(4))
def test_edges_rise_between_nodes_that_keep_apart_and_inside_the_width(seed):
    edges = nx.gnp_random_graph(18, 0.15, seed=seed).edges
    graph = nx.DiGraph((str(min(edge)), str(max(edge))) for edge in edges)
    layout = layered(graph, 4.4, tries=3)
    places = layout.places
    assert places.keys() == set(graph) and layout.routes.keys() == set(graph.edges)
    assert max(abs(x) for x, _ in places.values()) <= 1.7 + 1e-6
    for (x, row), (other, other_row) in combinations(places.values(), 2):
        assert row != other_row or abs(x - other) >= 1 - 1e-6
    for (source, target), route in layout.routes.items():
        assert len(route) - 1 == places[source][1] - places[target][1] >= 1
        assert route[0] == places[source][0] and abs(route[-1] - places[target][0]) < 0.4
        for up, lane in enumerate(route[1:-1], start=1):
            passed = [x for x, row in places.values() if row == places[source][1] - up]
            assert all(abs(lane - x) > 0.5 for x in passed)


def test_crossings_that_can_be_undone_are():
    layout = layered(nx.DiGraph([("a", "z"), ("b", "y"), ("c", "x")]), 3.3)
    assert all(start == pytest.approx(end) for start, end in layout.routes.values())


def test_the_order_of_the_edges_does_not_matter():
    edges = [("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"), ("e", "d"), ("f", "c")]
    assert layered(nx.DiGraph(edges), 2.3) == layered(nx.DiGraph(edges[::-1]), 2.3)


@pytest.mark.parametrize("edges", [[], [("a", "b"), ("b", "a")]])
def test_an_empty_or_circular_graph_is_refused(edges):
    with pytest.raises(ValueError, match="at least one node and no cycle"):
        layered(nx.DiGraph(edges), 3)

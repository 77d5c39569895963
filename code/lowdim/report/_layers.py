"""Lays a graph without cycles out in rows of limited width, after Sugiyama.

A node's row lies below those of its successors. The edges that leave one node for distant rows
share a lane between the nodes that they pass. Lengths are in units of the room that a node takes.
"""

import random
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import networkx as nx

_LANE = 0.075
_PORTS = 0.16  # between the arrows that enter one node

_Slot = tuple[str, int]  # a node in its own row, or its lane in a row above
_Links = dict[_Slot, list[_Slot]]


@dataclass(frozen=True)
class Layers:
    """Where to draw a graph. Rows count from 0 at the top, and x = 0 is the middle.

    Attributes
    ----------
    places
        The x and the row of each node, in reading order.
    routes
        For each edge, its x in every row from that of its source up to that of its target.
    """

    places: dict[str, tuple[float, int]]
    routes: dict[tuple[str, str], list[float]]


def _assign_rows(graph: "nx.DiGraph", width: float, priority: dict[str, float]) -> dict[str, int]:
    """Fill the rows from the top, each with as many nodes as fit beside the lanes."""
    rows: dict[str, int] = {}
    waiting, row = sorted(graph, key=priority.__getitem__), 0
    while waiting:
        ready = [node for node in waiting if all(user in rows for user in graph[node])]
        lanes = {node for node in waiting if any(user in rows for user in graph[node])}
        while len(ready) > 1 and len(ready) + _LANE * len(lanes.difference(ready)) > width:
            ready.pop()
        rows |= dict.fromkeys(ready, row)
        waiting, row = [node for node in waiting if node not in rows], row + 1
    return rows


def _route(edge: tuple[str, str], rows: dict[str, int]) -> list[_Slot]:
    source, target = edge
    lane = [(source, row) for row in range(rows[source], rows[target], -1)]
    return [*lane, (target, rows[target])]


def _order(rows: list[list[_Slot]], above: _Links, below: _Links) -> int:
    """Sort each row by its neighbours' mean place, swap what still crosses, and count the rest."""
    place = {slot: (at + 0.5) / len(row) for row in rows for at, slot in enumerate(row)}

    def crossings(left: _Slot, right: _Slot, *sides: _Links) -> int:
        return sum(place[a] > place[b] for side in sides for a in side[left] for b in side[right])

    def mean(slots: list[_Slot]) -> float:
        return sum(place[slot] for slot in slots) / len(slots)

    for sweep, side in enumerate([above, below, above, None, None]):
        for row in rows[:: -1 if sweep % 2 else 1]:
            if side is not None:
                row[:] = [s for _, s in sorted((mean(side[s] or [s]), s) for s in row)]
            for at in range(len(row) - 1):
                left, right = row[at : at + 2]
                if crossings(right, left, above, below) < crossings(left, right, above, below):
                    row[at : at + 2] = right, left
            place |= {slot: (at + 0.5) / len(row) for at, slot in enumerate(row)}
    return sum(crossings(*pair, above) for row in rows for pair in combinations(row, 2))


def _slant(
    rows: list[list[_Slot]], sizes: dict[_Slot, float], links: list[tuple[_Slot, _Slot]]
) -> float:
    """The sum of the squares of the edges' sideways steps, if each row is packed and centred."""
    x = {}
    for row in rows:
        left = -sum(sizes[slot] for slot in row) / 2
        for slot in row:
            x[slot], left = left + sizes[slot] / 2, left + sizes[slot]
    return sum((x[lower] - x[upper]) ** 2 for lower, upper in links)


def _straighten(
    rows: list[list[_Slot]], above: _Links, sizes: dict[_Slot, float], width: float
) -> dict[_Slot, float]:
    """The x that make the edges most nearly vertical, lanes first, by a linear programme."""
    from scipy.optimize import linprog

    links = [(slot, upper) for slot in sizes for upper in above[slot]]
    unit = dict(zip([*sizes, *links], np.eye(len(sizes) + len(links)), strict=True))
    pairs = [pair for row in rows for pair in pairwise(row)]
    apart = [unit[left] - unit[right] for left, right in pairs]
    slants = [sign * (unit[a] - unit[b]) - unit[a, b] for a, b in links for sign in (1, -1)]
    width = max(width, *(sum(sizes[slot] for slot in row) for row in rows))
    x = linprog(
        [0] * len(sizes) + [3 ** ((sizes[a] < 1) + (sizes[b] < 1)) for a, b in links],
        np.reshape(apart + slants, (-1, len(unit))),
        [-(sizes[left] + sizes[right]) / 2 for left, right in pairs] + [0] * len(slants),
        bounds=[(size / 2, width - size / 2) for size in sizes.values()] + [(0, None)] * len(links),
    ).x[: len(sizes)]
    halves = np.array([*sizes.values()]) / 2
    return dict(zip(sizes, (x - (min(x - halves) + max(x + halves)) / 2).tolist(), strict=True))


def layered(graph: "nx.DiGraph", width: float, *, tries: int = 20) -> Layers:
    """Lay out a graph so that every edge points upwards and passes through no node.

    Parameters
    ----------
    graph
        Directed, without cycles, and with strings as nodes.
    width
        Of the drawing, in nodes. A little over a whole number leaves room for the edges.
    tries
        How many arrangements to compare for crossings and length. They are the same in every call.

    Examples
    --------
    >>> import networkx as nx
    >>> layered(nx.DiGraph([("lemma", "theorem")]), 3).places
    {'theorem': (0.0, 0), 'lemma': (0.0, 1)}
    """
    import networkx as nx

    if not graph or not nx.is_directed_acyclic_graph(graph):
        raise ValueError("graph must have at least one node and no cycle")
    depth = {n: d for d, level in enumerate(nx.topological_generations(graph)) for n in level}
    edges, draw = sorted(graph.edges), random.Random(0).random
    found = []
    for attempt in range(tries):
        pull = 2 * draw() - 0.5  # how strongly the nodes with long chains beneath them go first
        row_of = _assign_rows(
            graph, width, {n: 3 * draw() - pull * depth[n] for n in sorted(graph)}
        )
        links = sorted({link for edge in edges for link in pairwise(_route(edge, row_of))})
        slots = sorted({*row_of.items(), *(slot for slot, _ in links)})
        above: _Links = {slot: [] for slot in slots}
        below: _Links = {slot: [] for slot in slots}
        for lower, upper in links:
            above[lower].append(upper)
            below[upper].append(lower)
        rows: list[list[_Slot]] = [[] for _ in range(1 + max(row_of.values()))]
        for slot in sorted(slots, key=lambda _: draw()):
            rows[slot[1]].append(slot)
        crossings = _order(rows, above, below)
        sizes = {slot: 1 if row_of[slot[0]] == slot[1] else _LANE for row in rows for slot in row}
        cost = 3 * crossings + 2 * _slant(rows, sizes, links) + len(slots) + 5 * len(rows)
        found.append((round(cost, 6), attempt, row_of, rows, sizes, above, below))
    *_, row_of, rows, sizes, above, below = min(found)
    x = _straighten(rows, above, sizes, width)
    if len(rows[0]) == 1 and (first := below[rows[0][0]]):  # a lone summit stands over its middle
        middle = sum(x[slot] for slot in first) / len(first)
        x[rows[0][0]] = max((1 - width) / 2, min(middle, (width - 1) / 2))
    routes = {}
    for edge in edges:
        *lane, end = _route(edge, row_of)
        entering = sorted(below[end], key=x.__getitem__)
        port = entering.index(lane[-1]) - (len(entering) - 1) / 2
        routes[edge] = [*map(x.__getitem__, lane), x[end] + port * min(_PORTS, 0.8 / len(entering))]
    return Layers({slot[0]: (x[slot], slot[1]) for slot in sizes if sizes[slot] == 1}, routes)

"""Small separators of a NetworkX graph, by trying every set."""

import itertools

import networkx as nx


def proper_separators(graph, size):
    """The sets of this size whose removal leaves two sides, each of at least size - 1 vertices."""
    found = []
    for others in itertools.combinations(graph, size - 1):
        rest = graph.copy()
        rest.remove_nodes_from(others)
        candidates = nx.articulation_points(rest) if nx.is_connected(rest) else rest
        for last in candidates:
            sizes = [len(part) for part in nx.connected_components(nx.restricted_view(rest, [last], []))]
            sides = {sum(side) for count in range(1, size) for side in itertools.combinations(sizes, count)}
            if any(size - 1 <= side <= sum(sizes) - (size - 1) for side in sides):
                found.append({*others, last})
    return found

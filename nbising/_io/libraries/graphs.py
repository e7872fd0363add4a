"""Models from NetworkX graphs."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from ..._graph.checks import real_numbers
from ..._jit import Array
from ..._model.arguments import one_number
from ..._model.model import Model
from ..lists.columns import WEIGHT_NAMES
from ..terms import VARTYPES, Terms, to_model
from ..text.files import logger

_USUAL_WEIGHT = "weight"
_USUAL_FIELD = "field"
_FIELD_NAMES = {"h", "field", "fields", "bias"}
_DIMOD_BIAS = "bias"

Attributes = list[Mapping[Any, Any]]  # of each node, or of each edge


class NetworkXGraph(Protocol):
    """What is used of `networkx.Graph`."""

    graph: Any
    nodes: Any
    edges: Any

    def is_directed(self) -> bool: ...

    def __iter__(self) -> Iterator[Any]: ...


def from_networkx(graph: NetworkXGraph, weight: str | None = "weight", field: str | None = "field") -> Model:
    """Make a model on an undirected graph, with its nodes as labels.

    Parameters
    ----------
    graph : networkx.Graph or networkx.MultiGraph
        Its attribute "offset" is the offset. A graph from `dimod.to_networkx_graph` keeps dimod's energies, unless
        `weight` or `field` is given.
    weight : str or None, optional
        The edge attribute that holds J, which is 1 on an edge without it. With None, every coupling is 1.
    field : str or None, optional
        The node attribute that holds h, which is 0 on a node without it. With None, there are no fields.

    Returns
    -------
    Model
        Its vertices and edges are in the graph's order.

    Raises
    ------
    TypeError
        If the graph is directed, or is no graph.
    ValueError
        If an attribute is not a finite number, or seems to be misnamed: no edge has `weight`, although it was
        given or the edges have something like "J"; or `field` was given, and the nodes have only other numbers.

    Examples
    --------
    >>> import nbising, networkx
    >>> model = nbising.from_networkx(networkx.Graph([("a", "b", {"J": 2.0})]), weight="J")
    >>> model.labels, model.couplings
    (('a', 'b'), array([2.]))
    """
    if not hasattr(graph, "is_directed"):
        raise TypeError(f"graph must be a NetworkX graph, not {type(graph).__name__}")
    if graph.is_directed():
        raise TypeError("graph must be undirected; use graph.to_undirected() if each pair should count once")
    labels = list(graph)
    vertex_of = {node: v for v, node in enumerate(labels)}
    edges = list(graph.edges(data=True))
    pairs = np.array([(vertex_of[u], vertex_of[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    on_edges = [attributes for _, _, attributes in edges]
    on_nodes = [attributes for _, attributes in graph.nodes(data=True)]

    vartype = _dimod_vartype(on_nodes)
    if vartype is not None:
        names_are_usual = weight == _USUAL_WEIGHT and field == _USUAL_FIELD
        has_own_numbers = _any_has(on_edges, weight) or _any_has(on_nodes, field)
        if names_are_usual and not has_own_numbers:
            return to_model(_dimod_terms(graph, pairs, on_edges, on_nodes), VARTYPES[vartype])
        logger.warning("the graph is dimod's, but was read with nbising's sign and over spins; from_bqm converts both")

    for u, v, attributes in edges:
        if attributes.get(weight, 1.0) is None:
            raise TypeError(f"the edge {(u, v)!r} has the {weight!r} None; pass weight=None for couplings of 1")
    for node, attributes in zip(labels, on_nodes):
        if attributes.get(field, 0.0) is None:
            raise TypeError(f"the node {node!r} has the {field!r} None; pass field=None for no fields")
    _check_weight_name(weight, on_edges)
    _check_field_name(field, on_nodes)
    couplings = _values(on_edges, weight, 1.0, "edges")
    fields = _values(on_nodes, field, 0.0, "nodes")
    return Model(pairs, couplings, fields, n=len(labels), offset=graph.graph.get("offset", 0.0), labels=labels)


def _values(items: Attributes, name: str | None, default: float, owners: str) -> Array:
    values = real_numbers([attributes.get(name, default) for attributes in items], f"the {owners}' {name!r}")
    if values.ndim > 1:
        raise ValueError(f"the {owners}' {name!r} must be single numbers")
    return values


def _any_has(items: Attributes, name: str | None) -> bool:
    return any(name in attributes for attributes in items)


def _numeric_names(items: Attributes) -> list[str]:
    names = {str(name) for attributes in items for name, value in attributes.items() if isinstance(value, numbers.Real)}
    return sorted(names)


def _check_weight_name(weight: str | None, on_edges: Attributes) -> None:
    """Couplings of 1 are right for a graph without weights, and wrong for one whose weights have another name."""
    if weight is None or not on_edges or _any_has(on_edges, weight):
        return
    others = _numeric_names(on_edges)
    message = (
        f"no edge has the attribute {weight!r}, and their numeric attributes are {others}; pass the right name as "
        "weight, or weight=None for couplings of 1"
    )
    if weight != _USUAL_WEIGHT or any(name.lower() in WEIGHT_NAMES for name in others):
        raise ValueError(message)
    if others:
        logger.warning(message)


def _check_field_name(field: str | None, on_nodes: Attributes) -> None:
    """A model without fields is ordinary, so a name that no node has is wrong only if another could be meant."""
    if field is None or _any_has(on_nodes, field):
        return
    others = _numeric_names(on_nodes)
    message = (
        f"no node has the attribute {field!r}, and their numeric attributes are {others}; pass the right name as "
        "field, or field=None for no fields"
    )
    if field != _USUAL_FIELD and others:
        raise ValueError(message)
    if any(name.lower() in _FIELD_NAMES for name in others):
        logger.warning(message)


def _dimod_vartype(on_nodes: Attributes) -> str | None:
    """`dimod.to_networkx_graph` marks every node with the model's vartype."""
    names = {getattr(attributes.get("vartype"), "name", None) for attributes in on_nodes}
    if len(names) == 1 and names <= set(VARTYPES):
        return names.pop()
    return None


def _dimod_terms(graph: NetworkXGraph, pairs: Array, on_edges: Attributes, on_nodes: Attributes) -> Terms:
    if not all(_DIMOD_BIAS in attributes for attributes in [*on_edges, *on_nodes]):
        raise ValueError(f"the graph is dimod's, but not all its nodes and edges have a {_DIMOD_BIAS!r}; use from_bqm")
    # dimod keeps the offset on the Python object, where a copy of the graph loses it.
    offset = getattr(graph, "offset", graph.graph.get("offset"))
    if offset is None:
        raise ValueError("the graph is a copy of dimod's, which has lost the offset; set graph.offset, or use from_bqm")
    n = len(on_nodes)
    quadratic = _values(on_edges, _DIMOD_BIAS, 0.0, "edges")
    terms = Terms(n, pairs, quadratic, list(graph), constant=one_number(offset, "the offset"))
    if terms.is_linear.any():
        raise ValueError("the graph is dimod's, but has a loop, which a binary quadratic model cannot have")
    return terms.plus_linear(np.arange(n), _values(on_nodes, _DIMOD_BIAS, 0.0, "nodes"))

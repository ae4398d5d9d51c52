"""`network`. It lives here because its graph may be a table, which the models cannot read."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

from exactsize._errors import ModelError, quoted
from exactsize._files.edge_table import is_table, read_edges
from exactsize._models.model import constructs
from exactsize._models.network import Network, read_network
from exactsize._models.variables.variable import Variable
from exactsize._types import Real, TableSource, Whole

GraphSource: TypeAlias = Iterable[Any] | TableSource  # a NetworkX graph, edges, or a table of them
Vertices: TypeAlias = Iterable[Hashable] | Hashable


@constructs(Network)
def network(
    graph: GraphSource,
    *,
    infectives: Vertices | None = None,
    random_infectives: Whole | None = None,
    p: Real | None = None,
    rate: Real | None = None,
    period: Variable | None = None,
    weight: str | None = None,
    directed: bool | None = None,
    vertices: Vertices | None = None,
) -> Network:
    """An infective infects each of its neighbours with probability ``p``, or at ``rate`` during one ``period``.

    Loops are ignored, and parallel edges add their hazards.

    Args:
        graph: A NetworkX graph or digraph, a list of edges, or a table or its file, with a column for each end.
        infectives: The vertices that are infectious at the start.
        random_infectives: In place of ``infectives``, how many are drawn at random from everyone.
        p: The chance that an infective infects one given neighbour. With a weight w it is ``1 - (1 - p)**w``.
        rate: In place of ``p``, the rate at which an infective infects one given neighbour.
        period: With ``rate``, the law of the infectious period; exponential with mean 1 by default.
        weight: The attribute or column that multiplies an edge's hazard; in a list, any name stands for an edge's
            third entry. Without it, weights are not used.
        directed: For a list or a table, whether the first vertex of an edge infects the second and not the reverse.
        vertices: Everyone, where a list or a table leaves out those who have no edge.

    >>> print(network([("a", "b"), ("b", "c")], infectives=["a"], p="1/5"))
    Network epidemic: 2 susceptibles and 1 infective.
      The graph has 2 edges.
      It starts from a.
      An infective infects each neighbour with probability 1/5.
      No weights are used.
    """
    if weight is not None and not isinstance(weight, str):
        raise ModelError(f'weight must name an attribute or a column, as in weight="weight"; got {quoted(weight)}')
    edges = read_edges(graph, weight) if is_table(graph) else graph
    return read_network(edges, vertices, directed, weight, infectives, random_infectives, p, rate, period)

"""A graph as arrays, for working on all nodes and goals at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mien.planning.graph import Graph

Values = NDArray[np.float64]

TIE = 1e-12  # values that differ by less than this share are equal but for rounding


class Arrays:
    """A table has a column for each node. Its rows are each goal's probability, and then for the
    `timed` goals, the expected number of actions until they are won, a failure counting as none.
    """

    def __init__(self, graph: Graph, timed: Sequence[int]) -> None:
        self.size = (len(graph), len(graph.choice_node))
        nodes, choices = self.size
        met = np.array(graph.met, float).reshape(nodes, -1).T
        self.goals = len(met)
        self.timed = list(timed)
        self.judged = np.vstack([met, np.zeros((len(timed), nodes))])  # the table at depth 0
        rows = np.arange(len(self.judged))[:, None]

        node = np.array(graph.choice_node, np.intp)
        first = np.diff(node, prepend=-1) != 0
        self._starts = np.flatnonzero(first)
        self._group = np.cumsum(first) - 1
        # With few choices a node, a padded grid finds the highest much faster than reduceat.
        counts = np.diff(self._starts, append=choices)
        self._grid = None
        if counts.max() <= 6:
            self._grid = self._starts + np.minimum(np.arange(counts.max())[:, None], counts - 1)
        self._cells = (node + nodes * rows).ravel()
        self._pending = 1 - met[self.timed][:, node]
        self._ends = self.judged.copy()
        self._ends[:, node] = 0
        self.uniform = self.shares(np.ones(choices))
        actor = np.array(graph.choice_actor)
        self.deciders = {int(i): actor == i for i in np.unique(actor[self.uniform < 1])}

        # One copy of the transitions for each row makes a step a single product.
        edges = len(graph.edge_target)
        self._edge_path = np.tile(np.array(graph.edge_path, np.intp), len(rows))
        self._path_starts = np.array(graph.path_starts, np.intp)
        self._path_branches = np.array(graph.path_branches, np.intp)
        targets = (np.array(graph.edge_target) + nodes * rows).ravel()
        starts = np.append(np.array(graph.choice_edges)[:-1] + edges * rows, len(targets))
        self._transitions = csr_array(
            (np.zeros(len(targets)), targets, starts), (choices * len(rows), nodes * len(rows))
        )
        self.cells = len(targets) + 4 * len(self._cells)  # a measure of the work in a step

    def set_odds(self, probabilities: Values) -> None:
        factors = np.append(probabilities, 1)[self._path_branches]
        self._transitions.data = np.multiply.reduceat(factors, self._path_starts)[self._edge_path]

    def of_choices(self, table: Values) -> Values:
        """What each choice is worth, given the table that holds one action later."""
        worth: Values = (self._transitions @ table.ravel()).reshape(len(table), -1)
        if self.timed:
            worth[self.goals :] += worth[self.timed] * self._pending
        return worth

    def of_nodes(self, worth: Values, policy: Values) -> Values:
        """The table that results when each choice is made with the chance in `policy`."""
        sums = np.bincount(self._cells, (worth * policy).ravel(), self._ends.size)
        table: Values = sums.reshape(self._ends.shape) + self._ends
        return table

    def highest(self, values: Values) -> Values:
        """For each choice, the highest value among the choices of its node."""
        if self._grid is None:
            by_node: Values = np.maximum.reduceat(values, self._starts)
        else:
            by_node = np.maximum.reduce(values[self._grid])
        highest: Values = by_node[self._group]
        return highest

    def shares(self, weights: Values) -> Values:
        shares: Values = weights / np.bincount(self._group, weights)[self._group]
        return shares

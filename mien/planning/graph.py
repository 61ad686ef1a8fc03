"""The situations that can be reached. They do not depend on the odds, so they are kept."""

from array import array
from collections.abc import Sequence

from mien.planning.actors import Cast, Goal
from mien.planning.budget import Budget
from mien.planning.ground import State

# A state, whose turn it is, and a bit for each goal that is met. Goals stay met once won, so
# that an actor who has won one goes on to the next.
Situation = tuple[State, int, int]


class Graph:
    """Nodes are situations. A node has choices, and a choice has an edge for each outcome."""

    def __init__(self, cast: Cast, goals: Sequence[Goal], limit: int) -> None:
        self._cast = cast
        self._goals = goals
        self._lasting = sum(1 << i for i, goal in enumerate(goals) if not goal.at_deadline)
        self._cost = cast.world.weight + 0.1 * sum(1 + goal.condition.size for goal in goals)
        self._budget = Budget(limit, "the search is too large", "lower the depth")
        self._numbers: dict[Situation, int] = {}
        self._situations: list[Situation] = []
        self._unexplored: set[int] = set()
        self._paths: dict[tuple[int, ...], int] = {}

        self.choices: dict[int, range] = {}  # by node; none where the story ends
        self.met = array("b")  # by node, then goal
        self.choice_node = array("i")
        self.choice_actor = array("i")
        self.choice_edges = array("i", [0])  # where each choice's edges start
        self.edge_target = array("i")
        self.edge_path = array("i")
        # A path is the branches that an outcome takes, after a -1 that stands for certainty.
        self.path_starts = array("i")
        self.path_branches = array("i")

    def __len__(self) -> int:
        return len(self._situations)

    def explore(self, states: Sequence[State], turn: int, depth: int) -> list[int]:
        """Make sure of all that lies within `depth` actions, and return the nodes to start at."""
        roots = [self._node(state, turn, 0) for state in states]
        layer, seen = set(roots), set(roots)
        for _ in range(depth):
            if not layer or not self._unexplored:
                break
            following: set[int] = set()
            for node in sorted(layer):
                if node in self._unexplored:
                    self._expand(node)
                if choices := self.choices.get(node):
                    edges = slice(self.choice_edges[choices.start], self.choice_edges[choices.stop])
                    following.update(self.edge_target[edges])
            layer = following - seen
            seen |= layer
        return roots

    def _node(self, state: State, turn: int, won: int) -> int:
        met = won
        for i, goal in enumerate(self._goals):
            met |= goal.condition.holds(state) << i
        situation = (state, turn, met)
        node = self._numbers.setdefault(situation, len(self._situations))
        if node == len(self._situations):
            self._situations.append(situation)
            self.met.extend([met >> i & 1 for i in range(len(self._goals))])
            if (met & self._lasting).bit_count() < len(self._goals):
                self._unexplored.add(node)
        return node

    def _expand(self, node: int) -> None:
        state, turn, met = self._situations[node]
        self._unexplored.remove(node)
        actor, actions = self._cast.next_move(state, turn, self._budget)
        turn = (actor + 1) % len(self._cast.actors)
        first = len(self.choice_node)
        for action in actions:
            successors = action.successors(state, self._budget) if action else [(state, ())]
            self._budget.spend(0.5 + self._cost * len(successors))
            for after, branches in successors:
                self.edge_target.append(self._node(after, turn, met & self._lasting))
                self.edge_path.append(self._path(branches))
            self.choice_node.append(node)
            self.choice_actor.append(actor)
            self.choice_edges.append(len(self.edge_target))
        if actions:
            self.choices[node] = range(first, len(self.choice_node))

    def _path(self, branches: tuple[int, ...]) -> int:
        if branches not in self._paths:
            self._paths[branches] = len(self.path_starts)
            self.path_starts.append(len(self.path_branches))
            self.path_branches.extend((-1, *branches))
        return self._paths[branches]

"""The odds of reaching goals in a world of uncertain actions (Bui 2004, sections 5.7 and 5.8)."""

from mien.planning.actors import Actor, Goal
from mien.planning.budget import LIMIT, TooLargeError
from mien.planning.ground import Action, Condition, State
from mien.planning.odds import Odds
from mien.planning.planner import Assessment, Planner
from mien.planning.world import Outcome, World, fitting

__all__ = [
    "LIMIT",
    "Action",
    "Actor",
    "Assessment",
    "Condition",
    "Goal",
    "Odds",
    "Outcome",
    "Planner",
    "State",
    "TooLargeError",
    "World",
    "fitting",
]

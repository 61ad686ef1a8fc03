"""Refusing work that would take too long. It is counted, not timed, so that runs repeat."""

from mien.base.errors import MienError

LIMIT = 400_000


class TooLargeError(MienError):
    """The work would pass the limit."""


class Budget:
    """One unit is about the work of following one outcome of one action."""

    def __init__(self, limit: int, problem: str, remedy: str) -> None:
        self.limit = limit
        self.problem = problem
        self.remedy = remedy
        self.spent = 0.0

    def spend(self, units: float) -> None:
        self.spent += units
        if self.spent > self.limit:
            raise TooLargeError(
                f"{self.problem} for the limit of {self.limit}; {self.remedy}, "
                "or raise the limit with --limit (in a config, the option `limit`)"
            )

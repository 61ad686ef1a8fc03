"""From an event to impulses of emotion (Bui 2004, Table 5.3 and section 5.6.2)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from mien.plugins.appraisal.occ.personality import Personality

SELF = "self"
Status = Literal["unconfirmed", "success", "fail"]


@dataclass(frozen=True)
class Change:
    """What an event did to the probability of one goal."""

    goal: str
    owner: str
    importance: float
    before: float
    after: float
    status: Status


@dataclass(frozen=True)
class Happening:
    description: str
    actor: str | None = None
    action: str | None = None
    likelihood: float | None = None
    """None where it is not known."""
    praiseworthiness: float | None = None
    """None where the agent has no standard for the action."""
    changes: list[Change] = field(default_factory=list)

    @property
    def desirability(self) -> float:
        return sum(c.importance * (c.after - c.before) for c in self.changes if c.owner == SELF)


@dataclass(frozen=True)
class Impulse:
    emotion: str
    size: float
    formula: str
    goal: str | None = None


def impulses(event: Happening, who: Personality, liking: Mapping[str, float]) -> list[Impulse]:
    # With no likelihood given, the event is neither expected nor unexpected, for any personality.
    likelihood = 0.5 if event.likelihood is None else who.expectation(event.likelihood)
    found = [
        Impulse("surprise", 0.5 - likelihood, f"0.5 - likelihood {likelihood:.3g}"),
        *_of_standards(event),
    ]
    for change in event.changes:
        fortune = _fortune(change, who.impact(change.after - change.before), likelihood)
        if change.owner == SELF:
            found += [fortune, *_of_prospects(change, who)]
            found += _of_attribution(event, change, who, likelihood)
        else:
            found.append(_for_other(fortune, change.owner, liking.get(change.owner, 0.0), who))
    return [impulse for impulse in found if impulse.size > 1e-9]


def _fortune(change: Change, impact: float, likelihood: float) -> Impulse:
    if impact > 0:
        return _weighted("joy", change, impact, likelihood, 0.5)
    return _weighted("distress", change, impact, likelihood, 2)


def _weighted(
    emotion: str, change: Change, impact: float, likelihood: float, power: float
) -> Impulse:
    size = abs(impact) * change.importance * (1 - likelihood) ** power
    formula = (
        f"impact {abs(impact):.3g} * importance {change.importance:g} "
        f"* (1 - likelihood {likelihood:.3g})^{power:g}"
    )
    return Impulse(emotion, size, formula, change.goal)


def _of_prospects(change: Change, who: Personality) -> Iterator[Impulse]:
    """Hope and fear; and when the goal is decided, the hope or fear that there was, turned."""
    is_open = change.status == "unconfirmed"
    odds = who.expectation(change.after if is_open else change.before)
    hoping, fearing = {
        "unconfirmed": ("hope", "fear"),
        "success": ("satisfaction", "relief"),
        "fail": ("disappointment", "fears_confirmed"),
    }[change.status]
    weight, term = f"importance {change.importance:g}", "odds" if is_open else "earlier odds"
    size = change.importance * (odds - 0.5)
    yield Impulse(hoping, size, f"{weight} * ({term} {odds:.3g} - 0.5)", change.goal)
    yield Impulse(fearing, -size, f"{weight} * (0.5 - {term} {odds:.3g})", change.goal)


def _of_standards(event: Happening) -> Iterator[Impulse]:
    if event.actor is not None and (worth := event.praiseworthiness):
        approving, disapproving = (
            ("pride", "self_reproach") if event.actor == SELF else ("appreciation", "reproach")
        )
        yield Impulse(approving, worth, f"praiseworthiness {worth:.3g}")
        yield Impulse(disapproving, -worth, f"blameworthiness {-worth:.3g}")


def _of_attribution(
    event: Happening, change: Change, who: Personality, likelihood: float
) -> Iterator[Impulse]:
    """Table 5.2's compounds. Without a standard, an action is judged by its effect."""
    impact, worth = who.impact(change.after - change.before), event.praiseworthiness
    if event.actor is not None and (worth is None or worth * impact > 0):
        good, bad = ("gratification", "remorse") if event.actor == SELF else ("gratitude", "anger")
        yield _weighted(good if impact > 0 else bad, change, impact, likelihood, 0.5)


def _for_other(theirs: Impulse, owner: str, liking: float, who: Personality) -> Impulse:
    liked, disliked = (
        ("happy_for", "resentment") if theirs.emotion == "joy" else ("sorry_for", "gloating")
    )
    formula = (
        f"|liking for {owner} {liking:.3g}| * care for others {who.care_for_others:g} "
        f"* {theirs.formula}"
    )
    size = abs(liking) * who.care_for_others * theirs.size
    return Impulse(liked if liking > 0 else disliked, size, formula, theirs.goal)

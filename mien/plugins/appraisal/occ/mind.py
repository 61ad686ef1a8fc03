"""What the agent knows and learns: goals, liking, standards and its body (Bui 2004, chapter 5)."""

import logging
from dataclasses import replace
from typing import Any

import mien
from mien.base.errors import nearest
from mien.base.notices import WarnOnce
from mien.plugins.appraisal.occ.impulses import SELF, Change, Happening, Impulse, Status, impulses
from mien.plugins.appraisal.occ.options import DRIVES, GoalOptions, OccOptions
from mien.plugins.appraisal.occ.personality import Personality
from mien.plugins.appraisal.occ.state_file import AgentState, Standard
from mien.plugins.appraisal.occ.story import Story

log = logging.getLogger(__name__)

_LIKING_RATE = 0.1  # section 5.6.1


class Mind:
    def __init__(
        self, options: OccOptions, who: Personality, context: mien.Context, saved: AgentState
    ) -> None:
        self._options, self._who, self._saved = options, who, saved
        self._own_names = {SELF, "me", context.name.lower()} - options.agents.keys()
        self.drives = dict.fromkeys(DRIVES, 0.0) | options.drives | saved.drives
        self._liking = {name: other.liking for name, other in options.agents.items()} | saved.liking
        self._standards = {
            action: Standard(value=value, count=1) for action, value in options.standards.items()
        } | saved.standards
        self._warnings = WarnOnce(log)
        self._story: Story | None = None
        if options.domain:
            self._story = Story(
                options, self._name, frozenset(self._own_names), context.seed, who.observations
            )
            if unfit := self._story.odds.restore(saved.odds):
                log.warning(
                    "%s: the odds of %s no longer fit the domain; they are kept, and not used",
                    *(options.state, ", ".join(unfit)),
                )
            self._story.assess(self.drives)  # a search that is too large is refused now

    def state(self, felt: dict[str, float]) -> AgentState:
        known: dict[str, Any] = {"liking": {**self._liking}, "standards": {**self._standards}}
        if self._story:
            known["odds"] = self._story.odds.to_dict()
        return self._saved.model_copy(update={"felt": felt, "drives": self.drives, **known})

    def take(self, event: mien.Event) -> tuple[str, list[Impulse]]:
        """Learn from an event. Returns it in words, and its impulses."""
        if isinstance(event, mien.events.Body):
            self.drives = self.drives | event.model_dump(include=set(DRIVES), exclude_none=True)
            return "body", []
        happening = self._happening(event)
        found = impulses(happening, self._who, self._liking)
        if happening.actor not in (None, SELF) and happening.desirability:
            liking = self._liking.get(str(happening.actor), 0.0)
            liking += _LIKING_RATE * happening.desirability
            self._liking[str(happening.actor)] = max(-1.0, min(1.0, liking))
        if happening.action and not isinstance(event, mien.events.Judgement):
            self._tire(happening.action, is_own=happening.actor == SELF)
        return happening.description, found

    def _name(self, name: str | None) -> str:
        key = (name or SELF).strip().lower()
        return SELF if key in self._own_names else key

    def _happening(self, event: mien.Event) -> Happening:
        if isinstance(event, mien.events.Judgement):
            return self._judged(event)
        if isinstance(event, mien.events.Outcome):
            happening = self._told(event)
        elif self._story is None:
            raise mien.MienError("`action` events need a PPDDL domain (option: domain)")
        else:
            assert isinstance(event, mien.events.Action)
            happening = self._story.happen(event, self.drives)
        standard = self._standards.get(happening.action or "")
        if standard is None or happening.praiseworthiness is not None:
            return happening
        return replace(happening, praiseworthiness=standard.value)

    def _judged(self, event: mien.events.Judgement) -> Happening:
        """An action's value is the average of the feedback on it (section 5.8)."""
        action = self._key(event.action)
        known = self._standards.get(action, Standard(value=0, count=0))
        value = (known.value * known.count + event.value) / (known.count + 1)
        self._standards[action] = Standard(value=value, count=known.count + 1)
        return Happening(f"feedback on {action}", likelihood=1)

    def _told(self, event: mien.events.Outcome) -> Happening:
        name = event.goal.strip().lower()
        goal = self._options.goals.get(name) or self._unlisted(name)
        status: Status = "success" if event.after == 1 else "unconfirmed" if event.after else "fail"
        owner = self._name(event.owner or goal.owner)
        change = Change(name, owner, goal.importance, event.before, event.after, status)
        actor = self._name(event.actor) if event.actor else None
        if actor is None and event.praiseworthiness:
            actor = SELF
        whose = "" if owner == SELF else f"{owner}'s "
        description = f"{whose}{name} went from {event.before:g} to {event.after:g}"
        return Happening(
            description if actor is None else f"{description}, by {actor}",
            actor,
            event.action and self._key(event.action),
            event.likelihood,
            event.praiseworthiness,
            [change],
        )

    def _unlisted(self, name: str) -> GoalOptions:
        if meant := nearest(name, self._options.goals, cutoff=0.8):
            self._warnings.warn(f"the goal {name!r} has importance 1; did you mean {meant!r}?")
        return GoalOptions.model_validate({})

    def _tire(self, action: str, *, is_own: bool) -> None:
        """Section 5.5.4. Of what others do to the agent, it feels only the pain."""
        effects = self._options.effects.get(action, {})
        effort = dict.fromkeys(("hunger", "thirst", "fatigue"), self._options.effort)
        changes = effort | effects if is_own else {"pain": effects.get("pain", 0.0)}
        self.drives = {
            name: max(0.0, min(1.0, level + changes.get(name, 0.0)))
            for name, level in self.drives.items()
        }

    def _key(self, action: str) -> str:
        """Standards hold for a kind of action, whatever its arguments."""
        text = action.strip().lower()
        first = next(iter(text.strip("()").split()), "")
        is_in_domain = self._story is not None and first in self._story.action_names
        return first if is_in_domain or text.startswith("(") else text

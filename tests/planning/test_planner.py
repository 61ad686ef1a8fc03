"""The planner, against Bui 2004, sections 5.7 and 5.8."""

import json
import random
from functools import cache
from math import inf

import pytest

from mien.base.errors import MienError
from mien.base.files import Source
from mien.planning.actors import Actor, Goal
from mien.planning.odds import Odds
from mien.planning.planner import Planner
from mien.planning.ppddl.reader import read_condition, read_world


def read(actions, init="", objects="x"):
    text = f"""(define (domain d) (:predicates (a) (b) (c) (d) (p ?o)) {actions})
        (define (problem e) (:objects {objects}) (:init {init}))"""
    world = read_world([Source("w.pddl", text.encode())])
    return world, world.initial[0][1]


def actor(name, actions=None, choice="best", may_wait=False):
    return Actor(name, None if actions is None else frozenset(actions), 10, choice, may_wait)


def goal(world, condition, owner="me", **more):
    return Goal(condition, read_condition(condition, world), owner, **more)


def chosen(assessment):
    return {each and each.name: p for each, p in assessment.choices.items() if p > 1e-9}


def plain_search(world, actors, goals, odds, planner, active):
    """Figure 5.6 with section 5.7.4's choices, top-down and one state at a time."""

    def pick(who, worth):
        own = [i for i, g in enumerate(goals) if g.owner == who.name and g.name in active]
        ranks = [[i for i in own if goals[i].priority == rank] for rank in (1, 0)]

        def value(choice, among, part=0):
            return sum(goals[i].importance * worth[choice][i][part] for i in among)

        if who.choice == "proportional":
            for rank in ranks:
                values = {i: [value(choice, [i]) for choice in worth] for i in rank}
                if stakes := [i for i, v in values.items() if max(v) - min(v) > 1e-12]:
                    total = sum(value(choice, stakes) for choice in worth)
                    return {choice: value(choice, stakes) / total for choice in worth}
            ranks = []
        kept = list(worth)
        for part, sign in ((0, 1), (1, -1)):
            for rank in ranks:
                top = max(sign * value(choice, rank, part) for choice in kept)
                kept = [c for c in kept if sign * value(c, rank, part) > top - 1e-12]
        return {choice: (choice in kept) / len(kept) for choice in worth}

    def mix(weighted):
        return [
            [sum(p * values[i][part] for p, values in weighted) for part in (0, 1)]
            for i in range(len(goals))
        ]

    @cache
    def search(state, turn, step, depth, won):
        """For each goal, its odds and the expected wait for it; and the next actor's choices."""
        met = [i in won or g.condition.holds(state) for i, g in enumerate(goals)]
        won = frozenset(i for i, g in enumerate(goals) if met[i] and not g.at_deadline)
        left = [inf if g.deadline is None else g.deadline - step for g in goals]
        depth = max(0, min(depth, max(left)))
        order = [(turn + i) % len(actors) for i in range(len(actors))]
        mover = next((i for i in order if planner.actions_of(actors[i].name, state)), None)
        judged = [(float(now and n >= 0), 0) for now, n in zip(met, left, strict=True)]
        if mover is None:
            return judged, {}
        who = actors[mover]
        choices = planner.actions_of(who.name, state) + [None] * who.may_wait

        def worth(choice, depth):
            if not depth:
                return [(0, 0)] * len(goals)
            ways = [(1, state)]
            if choice:
                ways = [
                    (way.probability, way.state)
                    for way in world.outcomes(choice, state, odds.probabilities)
                ]
            later = mix([(p, search(s, mover + 1, step + 1, depth - 1, won)[0]) for p, s in ways])
            return [
                (p, 0 if met[i] or goals[i].at_deadline else wait + p)
                for i, (p, wait) in enumerate(later)
            ]

        sight = min(depth - (max(left) > depth), who.depth) if mover else depth
        policy = pick(who, {choice: worth(choice, max(sight, 0)) for choice in choices})
        values = mix([(p, worth(choice, depth)) for choice, p in policy.items()])
        return [judged[i] if min(n, depth) <= 0 else values[i] for i, n in enumerate(left)], policy

    return search


@pytest.mark.parametrize("seed", range(150))
def test_the_planner_agrees_with_a_plain_recursive_search(seed):
    dice = random.Random(seed)

    def literal():
        return dice.choice(["({})", "(not ({}))"]).format(dice.choice("abcd"))

    world, state = read(
        " ".join(
            f"""(:action do{i} :precondition {dice.choice(["()", literal(), literal()])}
            :effect (and (when {literal()} {literal()}) (probabilistic
                0.{dice.randint(1, 5)} {literal()} 0.{dice.randint(1, 5)} {literal()})))"""
            for i in range(dice.choice([4, 8]))
        )
    )
    actors = [
        Actor(name, own, dice.randint(0, 5), dice.choice(["best", "proportional"]), seed % 3 == 0)
        for name, own in [("me", None), ("you", {"do0", "do1"}), ("they", {"do1", "do2"})]
    ][: dice.randint(1, 3)]
    goals = [
        Goal(
            f"goal{i}",
            read_condition(f"(and {literal()} {literal()})", world),
            dice.choice(actors).name,
            importance=dice.choice([0.5, 1]),
            priority=dice.randint(0, 1),
            deadline=dice.choice([None, 2, 4, 7]),
            at_deadline=dice.random() < 0.3,
        )
        for i in range(dice.randint(1, 3))
    ]
    odds, depth = Odds(world, 3), dice.randint(1, 5)
    planner = Planner(world, actors, goals, odds, depth)
    for step in range(4):
        active = [each.name for each in goals if dice.random() < 0.9]
        search = plain_search(world, actors, goals, odds, planner, active)
        values, policy = search(state, step, step, depth, frozenset())
        found = planner.assess(state, step, step, active)
        assert list(found.probability.values()) == pytest.approx([p for p, _ in values])
        assert found.choices == pytest.approx(policy)
        if possible := world.applicable(state):
            outcome = dice.choice(world.outcomes(dice.choice(possible), state, odds.probabilities))
            odds.learn(outcome)
            state = outcome.state


def test_proportional_choice_follows_the_thesis():
    world, state = read(
        """(:action good :effect (probabilistic 0.6 (a)))
        (:action poor :effect (probabilistic 0.2 (a)))"""
    )
    me = actor("me", choice="proportional", may_wait=True)
    found = Planner(world, [me], [goal(world, "a")], Odds(world, inf), 1).assess(state, 0, 0)
    assert chosen(found) == pytest.approx({"good": 0.75, "poor": 0.25})
    assert found.probability == pytest.approx({"a": 0.75 * 0.6 + 0.25 * 0.2})


def test_priority_comes_first_and_a_won_goal_stays_won():
    world, state = read(
        "(:action left :effect (and (a) (not (b)))) (:action right :effect (and (b) (not (a))))"
    )
    goals = [goal(world, "a", importance=9), goal(world, "b", priority=1)]
    planner = Planner(world, [actor("me")], goals, Odds(world, inf), 5)
    assert planner.assess(state, 0, 0).probability == {"a": 1, "b": 1}
    assert chosen(planner.assess(state, 0, 0)) == {"right": 1}
    assert chosen(planner.assess(state, 0, 0, ["a"])) == {"left": 1}


def test_a_lead_counts_only_at_full_time():
    world, state = read("(:action play :effect (probabilistic 0.1 (not (a))))", "(a)")
    goals = [goal(world, "a", "fan", deadline=90, at_deadline=True)]
    planner = Planner(world, [actor("fan", []), actor("team")], goals, Odds(world, inf), 90)
    found = [planner.assess(state, 0, minute) for minute in (0, 88, 90, 91)]
    assert [each.probability["a"] for each in found] == pytest.approx([0.9**90, 0.81, 1, 0])
    assert found[0].actor == "team"


def test_another_actor_helps_or_hinders_by_its_own_goals():
    world, state = read(
        """(:action take :precondition (not (b)) :effect (b)) (:action rest)
        (:action shop :precondition (not (b)) :effect (a))"""
    )
    actors = [actor("me", ["shop"]), actor("you")]
    for wishes, odds in [([], 0.5), (["b"], 0), (["(and (a) (not (b)))"], 1)]:
        goals = [goal(world, "a"), *(goal(world, wish, "you") for wish in wishes)]
        planner = Planner(world, actors, goals, Odds(world, inf), 4)
        assert planner.assess(state, 1, 0).probability["a"] == odds


def test_an_action_belongs_to_the_first_actor_that_it_names():
    world, state = read(
        """(:action give :parameters (?a ?b) :precondition (not (= ?a ?b)))
        (:action greet :parameters (?a) :precondition (p ?a))""",
        "(p you)",
        "me you",
    )
    planner = Planner(world, [actor("Me", ["give", "greet"]), actor("you", ["give"])], [], None, 3)
    assert list(map(str, planner.actions_of("Me", state))) == ["(give me you)", "(greet you)"]
    assert list(map(str, planner.actions_of("you", state))) == ["(give you me)"]
    assert chosen(planner.assess(state, 0, 0)) == {"give": 0.5, "greet": 0.5}
    with pytest.raises(MienError, match="actor me: unknown action 'gve'; did you mean 'give'"):
        Planner(world, [actor("me", ["gve"])], [], None, 3)


def test_a_long_story_does_not_fill_the_limit():
    objects = " ".join(f"o{i}" for i in range(30))
    world, state = read(
        "(:action mark :parameters (?o) :precondition (not (p ?o)) :effect (p ?o))", "", objects
    )
    odds = Odds(world, inf)
    planner = Planner(world, [actor("me")], [goal(world, "p o29")], odds, 2, limit=3000)
    for step in range(25):
        assert planner.assess(state, 0, step).probability == {"p o29": 1}
        state = world.outcomes(world.applicable(state)[0], state, odds.probabilities)[0].state


def test_odds_are_learned_and_stored():
    world, state = read("(:action shot :effect (probabilistic 0.2 (a) 0.3 (b)))")

    def outcomes(odds):
        return world.outcomes(world.actions[0], state, odds.probabilities)

    odds, fixed, expected = Odds(world, 4), Odds(world, inf), [0.2, 0.3, 0.5]
    for n, seen in enumerate([0, 2, 0], 4):
        odds.learn(outcomes(odds)[seen])
        fixed.learn(outcomes(fixed)[seen])
        expected = [(p * n + (j == seen)) / (n + 1) for j, p in enumerate(expected)]
        assert [each.probability for each in outcomes(odds)] == pytest.approx(expected)
    assert [each.probability for each in outcomes(fixed)] == [0.2, 0.3, 0.5]

    again = Odds(world, 4)
    assert again.restore(json.loads(json.dumps(odds.to_dict()))) == []
    assert outcomes(again) == outcomes(odds)

    old = {"shot": [[1, 2]], "gone": [[3, 4]]}
    assert again.restore(old) == ["shot", "gone"]
    assert again.to_dict() == old
    again.learn(outcomes(again)[1])
    assert again.to_dict() == {"shot": [[0, 1, 0]], "shot (earlier)": [[1, 2]], "gone": [[3, 4]]}

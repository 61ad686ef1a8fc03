"""Reference values for Arya, DiPaola and Parush (2009)."""

import numpy as np
import pytest
from support.agents import mapping, stage
from support.files import write

import mien
from mien.formats.unit_rules import read_rules
from mien.lab.compare.stimuli import arya_blends, arya_stories
from mien.plugins.mapping.units import Units

DIMENSIONS = [(54.99, 33.3, 6.18), (57.34, -89.06, -13.26), (72.24, -84.41, -70.79)]  # Table 4


def actions(arousal, valence, agency, **options):
    affect = mien.Affect.from_pad(np.array([valence, arousal, agency]) / 100)
    return mapping("units", **options).express(affect).native_values()


@pytest.mark.parametrize(
    ("dimensions", "expected"),
    [
        (DIMENSIONS[0], [-36.66, 0, 32.6, 28.3, -2.9, 0.73, 19.15, 10.81]),
        (DIMENSIONS[1], [-38.23, 45.62, -12.81, -50, -17.53, 13.83, -75.62, 0]),
    ],
)
def test_the_reference_rows(dimensions, expected):
    found = actions(*dimensions)
    assert list(found) == list(next(iter(arya_stories().values()))["actions"])
    assert list(found.values()) == pytest.approx(expected, abs=0.01)


def test_the_three_stories_correlate_with_the_participants_means():
    ours = [list(actions(*dimensions).values()) for dimensions in DIMENSIONS]
    theirs = [list(story["actions"].values()) for story in arya_stories().values()]
    assert np.corrcoef(np.ravel(ours), np.ravel(theirs))[0, 1] == pytest.approx(0.82, abs=0.005)


def test_equation_1_gives_table_4s_valence_and_agency_but_not_its_arousal():
    stories = zip(arya_blends(), DIMENSIONS, (63.3, 66.5, 54.8), strict=True)
    for (_, affect), (_, valence, agency), arousal in stories:
        dimensions = affect.emotions[0] @ read_rules(Units.Options().rules).emotions
        assert dimensions == pytest.approx([arousal, valence, agency], abs=0.5)
        found = mapping("units").express(affect).native_values()
        assert found == pytest.approx(actions(*dimensions))


def test_low_is_flat_from_20_to_25():
    assert [actions(0, v, 0)["StretchMouthCorner"] for v in (10, 20, 25, 35)] == [15, 30, 30, 35]


def test_a_rule_with_two_inputs_takes_the_minimum_and_outputs_stay_within_100():
    shipped = stage("mapping", "units").Options.model_fields["rules"].default.read_text("utf-8")
    rule = '[[rule]]\nwhen = { arousal = "PH", agency = "PM" }\nthen = { LowerRaiseBottomLip = %d }'
    rules = write("rules.toml", shipped + rule % 25)
    assert actions(60, 0, 41, rules=rules)["LowerRaiseBottomLip"] == pytest.approx(12.5)
    assert actions(75, 0, 30, rules=rules)["LowerRaiseBottomLip"] == pytest.approx(6.25)
    write(rules, shipped + rule % 90)
    assert actions(75, -100, 45, rules=rules)["LowerRaiseBottomLip"] == 100


@pytest.mark.parametrize(("agency", "jaw"), [(-45, -30), (0, -30), (10, -15), (20, 0), (90, 0)])
def test_section_5s_rule_opens_the_jaw_only_while_agency_is_below_positive_low(agency, jaw):
    assert actions(45, 0, agency)["OpenCloseJaw"] == pytest.approx(jaw)


def test_the_rule_with_two_inputs_is_explained_in_words():
    fired = mapping("units").explain(mien.Affect.from_pad([0, 0.45, 0]))
    assert fired["if arousal is PM and agency is below PL then OpenCloseJaw -30"] == 1


def test_lowered_brows_come_down_whole():
    expression = mapping("units").express(mien.Affect.from_pad([-0.75, 0, 0]))
    assert expression.native_values()["LowerRaiseEyebrow"] == -70
    brows = [expression.units()[unit] for unit in ("AU04L", "AU01L", "AU02L")]
    assert brows == pytest.approx([0.7, 0, 0])

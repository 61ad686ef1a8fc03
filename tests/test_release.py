"""Nothing that a release offered may go. support/surface.py says how to add the next release."""

import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
RELEASES = sorted(TESTS.glob("stored/surface-v*.txt"))


def breaks(released, today):
    """Offers that are gone, and new demands by things that the release had."""
    gone = [f"gone: {fact}" for fact in released - today if " needs " not in fact]
    demands = [fact for fact in today - released if " needs " in fact]
    new = [f"new: {fact}" for fact in demands if fact.partition(" needs ")[0] in released]
    return sorted(gone + new)


def test_the_surface_of_every_release_is_still_there():
    # In a process of its own, since it starts servers and takes over signals.
    command = [sys.executable, "-P", TESTS / "support/surface.py"]
    today = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=300)
    assert RELEASES
    for release in RELEASES:
        found = breaks(set(release.read_text().splitlines()), set(today.stdout.splitlines()))
        assert not found, "\n".join([f"against {release.name}:", *found])


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"f()", "f() takes a", "f() needs a", "f() takes b", "g()", "g() needs c"}, []),
        ({"f()", "f() takes a"}, []),
        ({"f()"}, ["gone: f() takes a"]),
        ({"f()", "f() takes a", "f() takes b", "f() needs b"}, ["new: f() needs b"]),
    ],
)
def test_only_a_loss_or_a_new_demand_is_a_break(today, expected):
    assert breaks({"f()", "f() takes a", "f() needs a"}, today) == expected

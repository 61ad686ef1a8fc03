"""docs/reference/limits.md fails when it drifts from the constants."""

import re
from pkgutil import resolve_name

from support.files import ROOT

from mien.base import limits

UNITS = {"minutes": 60, "hours": 3600, "days": 86400, "MB": 10**6, "GB": 10**9}
UNITS |= {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30}
UNITS |= dict.fromkeys(("", "characters", "levels", "pixels", "Hz"), 1)


def stated():
    page = (ROOT / "docs/reference/limits.md").read_text("utf-8")
    rows = re.findall(r"\| ([\d,e]+) ?(\w*) \| `([\w.]+)` \|$", page, re.MULTILINE)
    assert len(rows) == len(re.findall(r"^\| (?!\*\*|What )", page, re.MULTILINE))
    return {name: float(number.replace(",", "")) * UNITS[unit] for number, unit, name in rows}


def actual(name):
    holder, _, key = f"mien.{name}".rpartition(".")
    found = resolve_name(holder)
    return found.model_fields[key].default if isinstance(found, type) else getattr(found, key)


def test_each_limit_is_stated_as_it_is():
    assert stated() == {name: actual(name) for name in stated()}


def test_no_shared_limit_is_left_out():
    assert {f"base.limits.{name}" for name in vars(limits) if name.isupper()} <= stated().keys()

"""What a recruiting site sends in a participant's link, and where they return to."""

import re
from collections.abc import Mapping
from urllib.parse import quote

from mien.lab.study.file import Link
from mien.lab.study.words import PLACEHOLDER

LONGEST_PARAMETER = 200
# As in {{%PROLIFIC_PID%}} or %SURVEY_CODE%. Taken for an id, it would make everybody one person.
_UNFILLED = re.compile(r"[{}]|^%.*%$")


def kept_parameters(link: Link, query: Mapping[str, str]) -> dict[str, str]:
    """Those that the study asks for, and that hold a real value."""
    given = {name: query.get(name, "").strip() for name in link.names}
    return {
        name: value
        for name, value in given.items()
        if 0 < len(value) <= LONGEST_PARAMETER
        and value.isprintable()
        and not _UNFILLED.search(value)
    }


def return_address(redirect: str, parameters: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda name: quote(parameters.get(name[1], ""), safe=""), redirect)

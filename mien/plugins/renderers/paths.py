"""The check on a renderer's option `path`."""

from pydantic import AfterValidator

from mien.base.files import with_ending


def ending_in(*endings: str) -> AfterValidator:
    return AfterValidator(lambda path: path and with_ending(path, endings))

"""The kinds of event. A plugin adds a kind by subclassing `Event`."""

from mien.core.messages import events as _home
from mien.core.messages.events import *  # noqa: F403
from mien.core.messages.events import Channel as Channel
from mien.core.messages.events import EyeAngles as EyeAngles
from mien.core.messages.events import HeadAngles as HeadAngles
from mien.core.messages.events import basic_emotion as basic_emotion
from mien.core.messages.events import check_length as check_length
from mien.core.messages.events import emotion_name as emotion_name

__all__ = _home.__all__

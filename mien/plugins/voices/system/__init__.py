import json
import subprocess
import sys
import tempfile
from pathlib import Path

from pydantic import Field

import mien
from mien.speech.espeak_data import bundled_data
from mien.speech.script import spoken_form
from mien.speech.sound import read_sound


class System(mien.Voice):
    """The operating system's voice, through pyttsx3. Its phonemes are found by alignment."""

    name = "system"

    class Options(mien.Options):
        speaker: str | None = Field(None, description="A part of the voice's name or id.")
        language: str = Field("en-us", description="What it speaks, as an eSpeak NG code.")
        rate: int = Field(170, ge=50, le=450, description="Words a minute.")
        timeout: float = Field(30, gt=0, description="Seconds to wait for one sentence.")

    options: Options

    def speak(self, text: str) -> mien.Utterance:
        # pyttsx3 prints to stdout, and hangs on a second text on some systems: one process a text.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "speech.wav")
            # System voices would obey <markup> and [[commands]].
            plain = spoken_form(text).translate(str.maketrans("<>[]", "    "))
            request = {"text": plain, "path": str(path), **self.options.model_dump()}
            if sys.platform == "linux":
                request["espeak_data"] = bundled_data()
            try:
                child = subprocess.run(
                    [sys.executable, "-P", Path(__file__).with_name("child.py")],
                    input=json.dumps(request).encode(),
                    capture_output=True,
                    timeout=self.options.timeout,
                )
            except subprocess.TimeoutExpired:
                raise mien.MienError(
                    f"the system voice took over {self.options.timeout:g} s"
                ) from None
            try:
                return read_sound(path)
            except mien.MienError:
                cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                raise mien.MienError(
                    f"the system voice gave no sound: {cause or 'no cause given'}"
                ) from None

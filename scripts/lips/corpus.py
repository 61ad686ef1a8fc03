"""Speech with timed phones: LibriSpeech as PocketSphinx aligns it, and synthetic voices."""

import json
import random
import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from mien.speech import espeak
from mien.speech.resampling import resampled
from mien.speech.sound import Samples, Timed, Utterance, pcm16, read_sound

RATE = 16000
LANGUAGES = ("en-us", "en", "de", "fr", "es", "it", "pt", "nl", "pl", "sv", "fi", "tr", "cs", "id")
_VARIANTS = ("", "", "+m2", "+m3", "+m7", "+f2", "+f3", "+f4", "+klatt")
_FLITE_VOICES = ("slt", "rms", "awb", "kal16")
_MIDDLE = 0.0078  # PocketSphinx stamps a frame with the start of its window, which is 25.6 ms long
_PAIRS = """
    tʃ:CH dʒ:JH aɪ:AY aʊ:AW ɔɪ:OY eɪ:EY oʊ:OW p:P b:B m:M f:F v:V θ:TH ð:DH t:T d:D ɾ:T ʔ:T
    k:K x:K ɡ:G ŋ:NG h:HH ʃ:SH ʒ:ZH s:S z:Z n:N l:L ɬ:L r:R ɹ:R ɚ:ER ɜ:ER w:W j:Y ɑ:AA æ:AE
    a:AE ʌ:AH ɐ:AH ə:AH ɛ:EH e:EH i:IY ɪ:IH ᵻ:IH ɔ:AO o:AO u:UW ʊ:UH
"""  # noqa: RUF001
_ARPABET = dict(pair.split(":") for pair in _PAIRS.split())


def sound_of(path: Path) -> Samples:
    sound = read_sound(path)
    return resampled(sound.samples, sound.sample_rate, RATE)


def recordings(folder: Path) -> Iterator[tuple[Path, str]]:
    """Each sound file with its text, which is empty where no transcript has it."""
    lines = [line for path in folder.rglob("*.trans.txt") for line in path.read_text().splitlines()]
    texts = dict(line.lower().split(" ", 1) for line in lines)
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".flac", ".opus", ".wav"):
            yield path, texts.get(path.stem, "")


def phones_of(path: Path, text: str, kept: Path) -> list[Timed]:
    """Empty if the text cannot be laid on the sound. Aligning is slow, so results are kept."""
    file = kept / f"{path.stem}.json"
    if not file.exists():
        file.write_text(json.dumps(_aligned(sound_of(path), text)))
    return [tuple(span) for span in json.loads(file.read_text())]


@cache
def _decoder() -> Any:
    from pocketsphinx import Decoder

    return Decoder(lm=None, bestpath=False, loglevel="FATAL")


def _aligned(samples: Samples, text: str) -> list[Timed]:
    decoder = _decoder()
    for word in text.split():
        if decoder.lookup_word(word) is None:
            decoder.add_word(word, " ".join(_pronounced(word)), False)

    def listen() -> None:
        decoder.start_utt()
        decoder.process_raw(pcm16(samples), full_utt=True)
        decoder.end_utt()

    try:
        decoder.set_align_text(text)
        listen()  # finds the words, and the second pass their phones
        decoder.set_alignment()
        listen()
    except RuntimeError:
        return []
    return [
        (phone.name, phone.start / 100 + _MIDDLE, (phone.start + phone.duration) / 100 + _MIDDLE)
        for phone in decoder.get_alignment().phones()
        if phone.name.isalpha() and phone.name != "SIL"
    ]


def _pronounced(word: str) -> Iterator[str]:
    for name, _, _ in espeak.synthesise(word).phonemes:
        rest = name
        while rest:
            sign = rest[:2] if rest[:2] in _ARPABET else rest[0]
            rest = rest[len(sign) :]
            if sign in _ARPABET:
                yield _ARPABET[sign]


def synthetic(texts: list[str], count: int) -> Iterator[Utterance]:
    """Read by another language's rules, English text gives that language's sounds."""
    chance = random.Random(0)
    for index, text in enumerate(chance.choices(texts, k=count)):
        words = [word + chance.choice(("",) * 12 + (",", ".", "?")) for word in text.split()[:16]]
        if index % 4:
            voice = chance.choice(LANGUAGES[:1] * 3 + LANGUAGES) + chance.choice(_VARIANTS)
            pace, pitch = chance.randint(135, 195), chance.randint(30, 70)
            spoken = espeak.synthesise(" ".join(words), voice, pace, pitch)
        else:
            spoken = _flite(" ".join(words), chance.choice(_FLITE_VOICES))
        samples = resampled(spoken.samples, spoken.sample_rate, RATE)
        yield Utterance(samples, RATE, phonemes=spoken.phonemes)


def _flite(text: str, voice: str) -> Utterance:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spoken.wav")
        command = ["flite", "-voice", voice, "-psdur", "-t", text, "-o", str(path)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        spoken, start = read_sound(path), 0.0
    for name, end in (pair.split(":") for pair in printed.split()):
        if name != "pau":
            spoken.phonemes.append(("AH" if name == "ax" else name.upper(), start, float(end)))
        start = float(end)
    return spoken

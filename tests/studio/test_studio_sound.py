"""Sound to and from the studio's page, in real headless Chromium."""

import wave
from pathlib import Path

import numpy as np
import pytest
from support.browser import FLAGS, serving
from support.sounds import as_pcm16, pieces, roughness, tone, voice

pytestmark = pytest.mark.slow

PLAYED = """
window.played = [];
// The sound's clock runs backwards, so that a busy machine makes no piece late.
let now = 0;
Object.defineProperty(BaseAudioContext.prototype, "currentTime", { get: () => (now -= 100) });
AudioBufferSourceNode.prototype.start = function (when, offset) {
  const samples = [...this.buffer.getChannelData(0)];
  played.push({ at: (when - offset) * this.context.sampleRate, samples });
};
"""
SEND = """async (events) => {
  const socket = new WebSocket(`ws://${location.host}/feed${location.search}`);
  await new Promise((opened) => (socket.onopen = opened));
  for (const { t, ...event } of events) socket.send(JSON.stringify({ type: "event", event }));
}"""


def test_pieces_from_a_page_are_played_end_to_end(page, head_data):
    with serving("studio", "--port=0", "--no-open", "--set=fps=20") as (_, link):
        page.add_init_script(PLAYED)
        page.goto(link)
        page.get_by_text("Calm all").click()
        page.evaluate(SEND, pieces(tone(2), seconds=2))
        page.wait_for_function("() => played.reduce((n, p) => n + p.samples.length, 0) >= 88200")
        played = page.evaluate("played")
    sound = np.concatenate([piece["samples"] for piece in played])
    assert len(played) > 3
    assert len(sound) == 88200
    assert roughness(sound[300:-300]) < 0.002
    lengths = [len(piece["samples"]) for piece in played[:-1]]
    assert np.diff([piece["at"] for piece in played]) == pytest.approx(lengths, abs=0.01)


def test_the_microphone_makes_it_listen_and_then_think(browser, program):
    with wave.open("me.wav", "wb") as file:
        file.setparams((1, 2, 16000, 0, "NONE", ""))
        file.writeframes(as_pcm16(voice()))
    microphone = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    microphone.append(f"--use-file-for-fake-audio-capture={Path('me.wav').resolve()}")
    with (
        serving("studio", "--port=0", "--no-open", "--set=fps=10") as (_, link),
        browser.browser_type.launch(
            executable_path=program("chromium"), args=[*FLAGS, *microphone]
        ) as chromium,
    ):
        page = chromium.new_page(viewport={"width": 840, "height": 400})
        page.set_default_timeout(90_000)
        page.goto(link)
        page.locator("#turn", has_text="idle").wait_for()
        page.get_by_role("button", name="Microphone", pressed=False).click()
        page.locator("#turn", has_text="listening").wait_for()
        page.get_by_role("button", name="Microphone", pressed=True).click()
        page.locator("#turn", has_text="thinking").wait_for()

"""An agent inside somebody's program: until stopped, in the background, and from asyncio."""

import asyncio
import subprocess
import sys
import threading

import pytest
from support.files import read_log, write
from support.machine import eventually
from support.sounds import as_pcm16, tone

import mien

PLAIN = {"renderer": [], "fps": 30}


def talker(**overrides):
    return mien.Agent.from_config("talker", PLAIN | overrides)


def test_it_runs_until_it_is_stopped_although_nothing_happens():
    agent = talker(input=[])
    agent.subscribe("frame", lambda frame: frame.t > 0.3 and agent.stop())
    agent.run_until_stopped()
    assert agent.live
    assert agent.t > 0.3


def test_in_the_background_it_takes_later_events_and_finishes_its_files():
    threads = threading.active_count()
    with talker(renderer=[{"use": "table", "path": "a.jsonl"}]).start() as agent:
        eventually(lambda: agent.t > 0.2)
        ended = agent.say("Ma.").result(60)
        with pytest.raises(mien.MienError, match="do not step it"):
            agent.step(0.1)
    assert ended.status == "ended"
    turns = [frame["turn"] for frame in read_log("a.jsonl") if frame["t"] < ended.t - 0.05]
    assert (turns[0], turns[-1]) == ("idle", "speaking")
    eventually(lambda: threading.active_count() <= threads)


def test_start_raises_what_keeps_it_from_starting_and_close_what_ended_it(caplog):
    with pytest.raises(mien.MienError, match=r"missing\.csv"):
        talker(input=[{"use": "events", "path": "missing.csv"}]).start()
    agent = talker()
    agent.subscribe("frame", lambda frame: 1 / (frame.seq - 2))
    agent.start()
    eventually(lambda: "the agent has stopped" in caplog.text)
    with pytest.raises(ZeroDivisionError):
        agent.close()


def test_a_subscriber_may_close_it():
    agent = talker()
    agent.subscribe("frame", lambda frame: frame.seq == 2 and agent.close())
    assert agent.start().say("This is never finished.").result(60).status == "stopped"
    agent.close()


def test_events_for_an_agent_that_has_ended_are_warned_of_once(caplog):
    agent = talker(input=[])
    agent.run(live=True)
    for _ in range(3):
        agent.send({"emotion": "joy"})
    assert caplog.text.count("this agent has ended") == 1
    assert agent.say("Hello").result(0).message == "the agent has ended"
    with pytest.raises(mien.MienError):
        agent.send({"emotion": "no such"})


def test_from_asyncio_feedback_is_awaited_and_subscribers_run_in_order_on_the_loop():
    agent, seen = talker(), []

    async def note(feedback):
        await asyncio.sleep(0.05 if feedback.status == "started" else 0)
        seen.append((feedback.status, threading.current_thread()))

    async def main():
        async with agent:
            long = agent.say("This goes on and on. " * 20)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(long, 0.05)
            while not seen:
                await asyncio.sleep(0.01)
            agent.send({"type": "stop"})
            return await long, await agent.say("Ma.")

    agent.subscribe("feedback", note)
    stopped, ended = asyncio.run(main())
    assert (stopped.status, ended.status) == ("stopped", "ended")
    assert stopped.heard > 0
    assert [status for status, _ in seen if status != "word"] == [
        *("started", "stopped", "started", "ended")
    ]
    assert {thread for _, thread in seen} == {threading.main_thread()}


def test_an_async_subscriber_runs_without_a_loop_too():
    agent, times = talker(input=[]), []

    async def note(frame):
        await asyncio.sleep(0)
        times.append(frame.t)

    agent.subscribe("frame", lambda frame: note(frame))
    agent.run(0.1)
    assert times == pytest.approx([0, 1 / 30, 2 / 30, 0.1])


def test_a_failing_async_subscriber_is_named_once_and_goes_on(caplog):
    async def main():
        async def fail(frame):
            seen.append(frame)
            raise ValueError("broken")

        async with talker() as agent:
            agent.subscribe("frame", fail)
            while len(seen) < 3:
                await asyncio.sleep(0.01)

    seen = []
    asyncio.run(main())
    assert caplog.text.count("ValueError('broken')") == 1


def test_the_last_piece_of_a_sound_that_was_stopped_is_answered():
    with talker() as agent:
        piece = {"type": "say", "id": "a", "pcm16": as_pcm16(tone(2)), "sample_rate": 24000}
        agent.send(piece | {"more": True})
        for _ in range(5):
            agent.step(0.1)
        agent.send({"type": "stop"})
        agent.step(0.1)
        assert agent.say(id="a").result(0).heard == pytest.approx(0.37, abs=0.11)


@pytest.mark.slow
def test_in_the_background_stdin_stays_the_programs():
    program = """import mien
with mien.Agent.from_config("talker", {"renderer": []}).start() as agent:
    print(agent.say(input()).result().status, input())
"""
    arguments = [sys.executable, write("program.py", program)]
    result = subprocess.run(arguments, input="Hi.\nnext\n", capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("ended next\n", "")


@pytest.mark.parametrize("by_a_subscriber", [False, True])
def test_close_ends_a_run_on_another_thread_and_its_file_is_whole(by_a_subscriber):
    agent, frames = talker(input=[], renderer=[{"use": "table", "path": "a.jsonl"}]), []
    agent.subscribe("frame", frames.append)
    if by_a_subscriber:
        agent.subscribe("frame", lambda frame: frame.seq == 2 and agent.close())
    thread = threading.Thread(target=agent.run_until_stopped, daemon=True)
    thread.start()
    eventually(lambda: len(frames) > 2)
    agent.close()
    assert len(read_log("a.jsonl")) == len(frames)
    thread.join(30)
    assert not thread.is_alive()


def test_a_closed_agent_does_not_start():
    agent = talker()
    agent.close()
    with pytest.raises(mien.MienError, match="closed"):
        agent.start()

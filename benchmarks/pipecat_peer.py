"""Pipecat's time for a frame through five processors that do nothing."""

import asyncio
import json
import sys
import time
from importlib.metadata import version

from loguru import logger

logger.remove()

from pipecat.frames.frames import EndFrame, TextFrame  # noqa: E402
from pipecat.pipeline.pipeline import Pipeline  # noqa: E402
from pipecat.pipeline.runner import PipelineRunner  # noqa: E402
from pipecat.pipeline.task import PipelineTask  # noqa: E402
from pipecat.processors.frame_processor import FrameProcessor  # noqa: E402


class Passing(FrameProcessor):
    arrived = None

    async def process_frame(self, frame, direction):
        await super().process_frame(frame, direction)
        if self.arrived is not None and isinstance(frame, TextFrame):
            self.arrived.append(time.perf_counter())
        await self.push_frame(frame, direction)


async def main(count: int) -> None:
    processors, sent = [Passing() for _ in range(5)], []
    processors[-1].arrived = arrived = []
    task = PipelineTask(Pipeline(processors), enable_rtvi=False, enable_turn_tracking=False)
    running = asyncio.create_task(PipelineRunner(handle_sigint=False).run(task))
    await asyncio.sleep(2)
    for _ in range(count):
        await asyncio.sleep(1 / 60)
        sent.append(time.perf_counter())
        await task.queue_frame(TextFrame("joy"))
    await task.queue_frame(EndFrame())
    await running
    delays = [end - start for start, end in zip(sent, arrived, strict=True)]
    print(json.dumps([version("pipecat-ai"), delays]))


asyncio.run(main(int(sys.argv[1])))

"""The log for TensorBoard.

Its usual writer works in a thread, where a full disk ends in a traceback that no caller can catch.
"""

import time
from collections.abc import Mapping
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from ato_gym.files.atomic import replacing


def write_scalars(folder: Path, scalars: Mapping[str, float], step: int) -> None:
    """Add an event file to `folder`. TensorBoard reads these in the order of their names."""
    now = time.time()
    values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items()]
    events = [
        Event(wall_time=now, file_version="brain.Event:2"),
        Event(wall_time=now, step=step, summary=Summary(value=values)),
    ]
    with replacing(folder / f"events.out.tfevents.{now:.6f}") as draft, draft.open("wb") as file:
        for event in events:
            RecordWriter(file).write(event.SerializeToString())

"""Long computations say how far they are. Nothing is shown unless a caller listens."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar

from ato_gym.runtime.context import having

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(task: str, share: float) -> None:
    """Tell the listener, if there is one, that this `share` of `task` is done."""
    listener = _listener.get()
    if listener is not None:
        listener(task, share)


def listening(listener: Listener | None) -> AbstractContextManager[None]:
    """Within this block, this thread's reports go to `listener`. None silences them."""
    return having(_listener, listener)

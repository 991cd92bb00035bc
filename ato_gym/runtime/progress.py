"""Long computations say how far they are. Nothing is shown unless a caller listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(task: str, share: float) -> None:
    """Tell the listener, if there is one, that this `share` of `task` is done."""
    listener = _listener.get()
    if listener is not None:
        listener(task, share)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this block, this thread's reports go to `listener`. None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)

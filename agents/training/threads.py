"""How many threads torch and numpy take while we train."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits


@contextmanager
def torch_threads(*, one: bool) -> Iterator[None]:
    """On small tensors a second thread gains nothing, and it stalls when the cores are busy."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1 if one else threads)
    try:
        with threadpool_limits(1 if one else None, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(threads)

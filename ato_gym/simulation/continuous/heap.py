"""A binary min-heap in the first `size` entries of an array. The parent of k is (k − 1) // 2.

numba's `heapq` works on lists, which would have to be allocated for each copy.
"""

from ato_gym.runtime.compiling import inline_kernel
from ato_gym.validation import Array


@inline_kernel
def push(heap: Array, size: int, value: int) -> int:
    """Add `value`, by sifting it up from the end. Gives the new size."""
    at = size
    while at and heap[(at - 1) >> 1] > value:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = value
    return size + 1


@inline_kernel
def pop(heap: Array, size: int) -> int:
    """Remove the least value, by sifting the last one down from the top. Gives the new size."""
    last, at = size - 1, 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= heap[last]:
            break
        heap[at], at = heap[child], child
    heap[at] = heap[last]
    return last

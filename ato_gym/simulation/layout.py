"""Where each quantity stands in a simulator's table of units, `units` (rows, copies).

The table is a stack of blocks, each with a row for every component or for every product. Copies run
along the last axis, so that loops over them use vector instructions. A new block is one more line.
"""

from ato_gym.runtime.compiling import inline_kernel

# A block is given by how many blocks of components and of products stand before it, and by whether
# it is one of components. Plain numbers, so that kernels take it as a constant.
Block = tuple[int, int, int]
# (components, products)
Shape = tuple[int, int]

BLOCKS: dict[str, Block] = {}


def _block(name: str, *, of_components: bool) -> Block:
    components_before = sum(block[2] for block in BLOCKS.values())
    BLOCKS[name] = components_before, len(BLOCKS) - components_before, int(of_components)
    return BLOCKS[name]


ON_HAND = _block("on_hand", of_components=True)
BACKLOG = _block("backlog", of_components=False)
POSITION = _block("position", of_components=True)  # on hand + on order − A·backlog
BALANCE = _block("balance", of_components=True)  # A·backlog − on hand
DEMAND = _block("demand", of_components=False)  # what has just arrived
# Before a step these two hold what a policy asks for, and after it what was done.
SERVED = _block("served", of_components=False)
ORDERED = _block("ordered", of_components=True)


@inline_kernel
def rows_of(block: Block, shape: Shape) -> slice:
    """One block's rows, for kernels. Other code takes `slices`."""
    first = block[0] * shape[0] + block[1] * shape[1]
    return slice(first, first + (shape[0] if block[2] else shape[1]))


def slices(shape: tuple[int, ...]) -> dict[str, slice]:
    """Each block's rows, by name."""
    return {name: rows_of.py_func(block, shape) for name, block in BLOCKS.items()}


def height(shape: tuple[int, ...]) -> int:
    """The table's number of rows, for a system of this `shape` (components, products)."""
    return sum(shape[0] if block[2] else shape[1] for block in BLOCKS.values())

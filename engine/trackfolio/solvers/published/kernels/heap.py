"""A binary heap of indices, least key first, for kernels that need a partial order."""

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.published.kernels.jit import inner


@inner
def _sink(order: Ints, count: int, keys: Floats, at: int) -> None:
    item = order[at]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count:
            child += keys[order[child + 1]] < keys[order[child]]
        if keys[order[child]] >= keys[item]:
            break
        order[at] = order[child]
        at = child
    order[at] = item


@inner
def move_least_to_end(order: Ints, count: int, keys: Floats, moved: int) -> None:
    """Reorder order[:count] so that its last `moved` have the least keys, the very least last."""
    half = count // 2
    # One loop builds the heap and then empties it, so that `_sink` is compiled in once.
    for step in range(half + moved):
        at, size = half - 1 - step, count
        if step >= half:
            at, size = 0, count - 1 - (step - half)
            order[0], order[size] = order[size], order[0]
        _sink(order, size, keys, at)

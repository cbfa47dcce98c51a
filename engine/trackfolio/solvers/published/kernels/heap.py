"""A partial heapsort of indices."""

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.compile import inner


@inner
def move_least_to_end(order: Ints, count: int, keys: Floats, moved: int) -> None:
    """Reorder order[:count] so that its last `moved` have the least keys, the very least last.

    `order` holds indices into `keys`. It takes O(count + moved * log(count)).
    """
    parents = count // 2
    # One loop builds the heap and then empties it, so that `_sift_down` is compiled in once.
    for step in range(parents + moved):
        if step < parents:
            node = parents - 1 - step
            size = count
        else:
            node = 0
            size = count - 1 - (step - parents)
            least = order[0]
            order[0] = order[size]
            order[size] = least
        _sift_down(order, size, keys, node)


@inner
def _sift_down(order: Ints, size: int, keys: Floats, node: int) -> None:
    """Restore the min-heap order[:size], in which only `node` may be out of place."""
    item = order[node]
    while 2 * node + 1 < size:
        child = 2 * node + 1
        if child + 1 < size:
            child += keys[order[child + 1]] < keys[order[child]]
        if keys[order[child]] >= keys[item]:
            break
        order[node] = order[child]
        node = child
    order[node] = item

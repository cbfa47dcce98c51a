"""When to stop branching on a problem that will not be proved."""

from bisect import bisect_right
from math import log

from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.run import Run

# Branching has this share of the time before it must show that a proof is in reach.
TRIAL_SHARE = 0.08
# A gap this wide is the relaxation's weakness, and narrowing it a little tells nobody anything.
WIDE_GAP = 0.15
# Until the gap is this close, branching lasts PATIENCE times as long as it took to its last gain.
CLOSE_GAP = 1e-3
PATIENCE = 3
LEAST_GAIN = 1e-4
# A repeatable run has no clock, and this many nodes for each of its iterations.
NODES_AN_ITERATION = 20
# The trend is read over the last such factor in the number of nodes.
WINDOW = 4


class Pace:
    """The bound of a best-first tree rises about linearly in the logarithm of its nodes."""

    def __init__(self, run: Run, best: Incumbent, goal: float) -> None:
        self._run = run
        self._best = best
        self._goal = goal
        self._seconds = run.remaining
        self._score = best.score
        self._gained_at = 0.0
        self._nodes: list[int] = []
        self._bounds: list[float] = []

    def is_worth_going_on(self, tree_nodes: int) -> bool:
        best = self._best
        if self._run.max_iterations is not None:
            return best.nodes < NODES_AN_ITERATION * self._run.max_iterations
        self._nodes.append(tree_nodes)
        self._bounds.append(best.bound)
        spent = self._seconds - self._run.remaining
        trial = TRIAL_SHARE * self._seconds
        if best.gap > WIDE_GAP and best.weights is not None:
            trial /= 4
        if best.score < self._score - LEAST_GAIN * abs(best.score):
            self._score = best.score
            self._gained_at = spent
        if spent <= trial or (best.gap > CLOSE_GAP and spent <= PATIENCE * self._gained_at):
            return True
        earlier = bisect_right(self._nodes, tree_nodes / WINDOW) - 1
        if earlier < 0 or not self._nodes[earlier]:
            return spent <= 3 * trial
        if best.weights is None:
            return False
        rate = (best.bound - self._bounds[earlier]) / log(tree_nodes / self._nodes[earlier])
        missing = best.score - self._goal * abs(best.score) - best.bound
        return missing <= rate * log(self._seconds / spent)

"""One run of HiGHS. It imports nothing of the engine, so it starts quickly as its own process."""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

# A model as plain arrays and options, and news of a search as changes to a `Solution`'s fields.
Job = dict[str, Any]
News = dict[str, Any]


def load(job: Job) -> highspy.Highs:
    cost, (starts, rows, values), sides = job["cost"], job["entries"], job["sides"]
    if not (np.isfinite(cost).all() and np.isfinite(values).all()):
        raise FloatingPointError("HiGHS would call a programme with NaN in it optimal")
    highs = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
    for name, value in (fixed | job["options"]).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value}")
    shape = len(cost), len(sides[0]), len(values)
    layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    entries = starts.astype(np.int32), rows.astype(np.int32), values
    kinds = job.get("integer", np.zeros(len(cost))).astype(np.int32)
    numbers = job.get("offset", 0.0), cost, *job["bounds"], *sides
    arguments: list[Any] = [*shape, *layout, *numbers, *entries, kinds]
    highs.passModel(*arguments)
    return highs


def branch(job: Job, is_due: Callable[[], object], tell: Callable[[News], None]) -> None:
    """Branch and bound, telling of each better solution or bound, and last of how it ended."""
    highs, told = load(job), -np.inf

    def check_in(event: Any) -> None:
        nonlocal told
        if (bound := event.data_out.mip_dual_bound) > told:
            told = bound
            tell({"bound": bound, "iterations": event.data_out.mip_node_count})
        if is_due():
            event.interrupt()

    if job["start"] is not None and len((start := job["start"])[0]):
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
    highs.cbMipInterrupt.subscribe(check_in)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: tell({"values": np.array(event.data_out.mip_solution)})
    )
    highs.run()
    tell(_ending(highs))


def _ending(highs: highspy.Highs) -> News:
    status, info = highs.getModelStatus(), highs.getInfo()
    news: News = {"iterations": max(info.mip_node_count, 0)}
    if status == Status.kInfeasible:
        return news | {"status": "infeasible", "values": None, "bound": -np.inf}
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        news["values"] = np.array(highs.getSolution().col_value)
    if status == Status.kOptimal:
        return news | {"status": "solved", "bound": info.mip_dual_bound}
    if status in (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit):
        return news | ({"bound": info.mip_dual_bound} if news["iterations"] else {})
    return news | {"bound": -np.inf}


def main() -> None:
    """A job in and news out, as pickles. It ends with its input, and so with its parent."""
    job, output = pickle.load(sys.stdin.buffer), os.fdopen(os.dup(1), "wb")
    # Whatever HiGHS prints must not land among the pickles.
    os.dup2(2, 1)

    def tell(news: News) -> None:
        pickle.dump(news, output)
        output.flush()

    def follow_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    branch(job, lambda: False, tell)


if __name__ == "__main__":
    main()

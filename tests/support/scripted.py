"""A kind of job whose parts do as they are told, to put real workers through faults on cue.

`scripted_site/sitecustomize.py` adds it to the workers of a service started with `WORKER_ENV`.
Parts note what they see in files, which is evidence that does not pass through the store.
"""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.model.results import Progress
from trackfolio.solvers import warm_up
from trackfolio.solvers.kernel_sets import lock
from trackfolio.studies.kinds import JobKind, Part

WORKER_ENV = {"PYTHONPATH": str(Path(__file__).with_name("scripted_site"))}
MARKET = Market(("A", "B"), np.array([[0.01, 0.02], [0.0, -0.01]]), np.array([0.015, -0.004]))


class Step(BaseModel):
    action: str = "pass"
    needs: tuple[int, ...] = ()
    seconds: float = 300


class Script(BaseModel):
    folder: Path
    steps: list[Step]

    def starts(self, index=0):
        """The pid of each process that began this part."""
        path = self.folder / f"starts-{index}"
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []

    def threads(self, index=0):
        path = self.folder / f"threads-{index}"
        return int(path.read_text()) if path.exists() else None

    def let_go(self):
        (self.folder / "go").touch()


class Outputs(BaseModel):
    outputs: list[dict | None]


def hold(script, index, control):
    while not ((script.folder / "go").exists() or control.cancelled()):
        draft = script.folder / f"draft-{os.getpid()}"
        draft.write_text(str(control.threads()))
        draft.replace(script.folder / f"threads-{index}")
        control.on_progress(Progress(iteration=index, weights={"A": 1.0}))
        time.sleep(0.02)


def run(market, script, index, needed, control):
    with (script.folder / f"starts-{index}").open("a") as starts:
        print(os.getpid(), file=starts)
    match script.steps[index].action:
        case "hold":
            hold(script, index, control)
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hang":  # native code that keeps the interpreter lock and heeds nothing
            ctypes.PyDLL(None).sleep(600)
        case "seize":
            ctypes.PyDLL(None).sleep(7)
        case "compile":
            with warm_up._loading:
                time.sleep(4)
        case "hog":
            hoard = np.ones(2**26)
            time.sleep(600 * hoard[0])
        case "exhaust":
            np.ones(2**50)
        case "refuse":
            raise InputError("the window is too short", "schedule.window")
        case "raise":
            raise KeyError("a private detail")
    return {
        "pid": os.getpid(),
        "depth": 1 + sum(output["depth"] for output in needed.values()),
        "total": float(market.returns.sum()),
        "cut_short": control.cancelled(),
        "blas": os.environ["OPENBLAS_NUM_THREADS"],
    }


SCRIPTED = JobKind(
    name="scripted",
    summary="Do as told",
    spec=Script,
    request=Script,
    result=Outputs,
    check=lambda market, script: None,
    plan=lambda market, script: [Part(step.seconds, step.needs) for step in script.steps],
    run=run,
    gather=lambda market, script, outputs: Outputs(outputs=outputs),
)


def pretend_to_compile(cores):
    """Stands in for the engine's warm-up: slow, and on record, when the cache is cold."""
    record = Path(os.environ["TRACKFOLIO_CACHE_DIR"]) / "compiled"
    record.parent.mkdir(exist_ok=True)
    with lock(record.with_suffix(".lock"), wait=True):
        if not record.exists():
            time.sleep(float(os.environ.get("COMPILE_SECONDS", 0)))
            with record.open("a") as lines:
                print(os.getpid(), file=lines)

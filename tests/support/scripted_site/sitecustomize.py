"""Python imports this at start-up. In worker processes it adds the scripted kind of job."""

import sys
from pathlib import Path

if any("run_module('worker'" in word for word in sys.orig_argv):
    sys.path.insert(0, str(Path(__file__).resolve().parents[3]))

    import engine.solving
    from engine.jobs import KINDS
    from tests.support.scripted import SCRIPTED, pretend_to_compile

    KINDS[SCRIPTED.name] = SCRIPTED
    engine.warm_up = pretend_to_compile
    engine.solving.warm_up = lambda: None  # These workers have an empty cache, and need no search.

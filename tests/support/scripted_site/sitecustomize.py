"""Python imports this at start-up. In worker processes it adds the scripted kind of job."""

import sys
from pathlib import Path

if "trackfolio_worker" in sys.orig_argv:
    sys.path.insert(0, str(Path(__file__).resolve().parents[3]))

    import trackfolio.service
    import trackfolio.solving.solve
    from tests.support.scripted import SCRIPTED, pretend_to_compile
    from trackfolio.studies.kinds import KINDS

    KINDS[SCRIPTED.name] = SCRIPTED
    trackfolio.service.warm_up_for_service = pretend_to_compile
    # These workers have an empty cache, and need no search.
    trackfolio.solving.solve.prepare_for = lambda *_: 0.0

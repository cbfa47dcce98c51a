"""One worker slot, as the supervisor starts it: `python -m trackfolio_worker SLOT`."""

import os
import sys
import warnings

from trackfolio_worker.loading import loading_for_good

with loading_for_good():
    from celery.exceptions import SecurityWarning

    from trackfolio_worker.celery_app import create_celery
    from trackfolio_worker.settings import load_settings
    from trackfolio_worker.tasks import SLOT_VARIABLE

if __name__ == "__main__":
    os.environ[SLOT_VARIABLE] = sys.argv[1]
    # Celery writes a few remarks past the log, where they would break up its JSON lines.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    warnings.simplefilter("ignore", SecurityWarning)
    # Celery's own command line would load its shell and every other command first.
    worker = create_celery(load_settings()).Worker(
        quiet=True, without_gossip=True, without_mingle=True, without_heartbeat=True
    )
    worker.start()
    sys.exit(worker.exitcode)

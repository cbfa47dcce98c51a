"""One handle on everything that is kept in Redis."""

from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.datasets import Datasets
from trackfolio_worker.store.errors import StoreUnavailable
from trackfolio_worker.store.jobs import Jobs
from trackfolio_worker.store.markets import Markets
from trackfolio_worker.store.metrics import Metrics
from trackfolio_worker.store.records import Readiness


class Store:
    def __init__(self, settings: Settings) -> None:
        """Raises SettingsError when there is no Redis URL. Connects on first use."""
        self.connection = Connection(settings.require_redis_url())
        markets = Markets(self.connection)
        self.jobs = Jobs(self.connection, markets, settings)
        self.datasets = Datasets(self.connection, markets, settings)
        self.metrics = Metrics(self.connection)

    def readiness(self) -> Readiness:
        """Whether a job sent now would be taken and run. It never raises."""
        try:
            workers, starting = self.connection.run("ready")
        except StoreUnavailable as outage:
            return Readiness(refusal=str(outage))
        return Readiness(workers=workers, starting=bool(starting))

    def close(self) -> None:
        self.metrics.close()
        self.connection.redis.close()

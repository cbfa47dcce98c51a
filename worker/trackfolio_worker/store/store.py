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
        """Never raises: a store that does not answer is simply not ready."""
        try:
            return Readiness(store=True, workers=self.metrics.gauges()["workers"])
        except StoreUnavailable:
            return Readiness(store=False, workers=0)

    def close(self) -> None:
        self.metrics.close()
        self.connection.redis.close()

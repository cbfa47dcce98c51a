"""What a request and its answer say: one definition for the API, the queue and the engine."""

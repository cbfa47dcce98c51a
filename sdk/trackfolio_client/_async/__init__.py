"""The client proper. `make generate` writes its synchronous twin."""

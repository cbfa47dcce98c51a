"""The HTTP API, file readers, report page and the `trackfolio` command."""

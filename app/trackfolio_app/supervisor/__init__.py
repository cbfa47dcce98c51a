"""Starts the service's processes, keeps them running, and stops them in order."""

LISTENING = "Trackfolio is listening on "
"""Followed by the URL, this is all that the service writes to standard output."""

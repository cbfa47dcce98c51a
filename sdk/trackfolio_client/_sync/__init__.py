# Written by sdk/generate.py from _async/__init__.py. Do not edit.
"""The client proper. `make generate` writes its synchronous twin."""

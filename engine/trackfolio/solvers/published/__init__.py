"""The published methods, each as its paper defines it. docs/reference/references.md cites them.

A spec fills in its defaults and says what it cannot serve, which the API asks without loading a
compiler. Only its `solve` imports the code that runs it.
"""

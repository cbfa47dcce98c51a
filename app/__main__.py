"""`python -m app` is the `trackfolio` command."""

from app.cli import main

main(prog_name="trackfolio")

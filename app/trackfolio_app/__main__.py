"""`python -m trackfolio_app` is the `trackfolio` command."""

from trackfolio_app.cli import main

main(prog_name="trackfolio")

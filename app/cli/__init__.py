"""The `trackfolio` command."""

from importlib import import_module
from importlib.util import find_spec

import click

from app.cli import services


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="trackfolio")
def main() -> None:
    """Build sparse index-tracking and prospect-theory portfolios."""


for _command in services.COMMANDS:
    main.add_command(_command)
if find_spec("app.cli.commands"):
    for _command in import_module("app.cli.commands").COMMANDS:
        main.add_command(_command)

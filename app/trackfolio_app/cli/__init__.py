"""The `trackfolio` command."""

import click

from trackfolio_app.cli import commands, services


@click.group(
    commands=[*services.COMMANDS, *commands.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="trackfolio")
def main() -> None:
    """Build sparse index-tracking and prospect-theory portfolios."""

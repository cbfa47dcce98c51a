"""How a command ends. Scripts branch on these codes, so they never change."""

import click

FAILED = 1
REFUSED = 2
NO_PORTFOLIO = 3
CANCELLED = 130


class Stop(click.ClickException):
    def __init__(self, message: str, code: int) -> None:
        super().__init__(printable(message))
        self.exit_code = code  # type: ignore[misc]


def printable(text: str) -> str:
    """Names come from files, and must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)

"""The ways a solve can be refused."""


class InputError(ValueError):
    """The request is at fault. The message says how to mend it; `field` is its dotted path."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class VerificationError(RuntimeError):
    """A solver's portfolio broke a constraint, so it was withheld."""

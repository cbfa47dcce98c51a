"""A constraint as a request states it, and the mandate that gathers them."""

from collections.abc import Iterator
from typing import ClassVar, Self

from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import Spec
from trackfolio.model.context import Context


class Constraint(Spec):
    """Some fields of `constraints`, and the rules that they compile to."""

    # It limits the move from the holdings. A backtest then solves its windows in order, and
    # leaves it out of the first purchase; validation leaves it out altogether.
    limits_trading: ClassVar[bool] = False
    # Whether it can be met changes with the returns or the index, so each window judges it anew.
    depends_on_returns: ClassVar[bool] = False
    # Its rules sit at their limits in every portfolio, so reports do not list them as binding.
    always_binds: ClassVar[bool] = False
    # The most that its figure can be without shorts. A larger limit was probably typed in per cent.
    largest: ClassVar[float | None] = None

    def rules(self, context: Context) -> Iterator[Rule]:
        """The rules that this class's own fields ask for; none if they are left out."""
        raise NotImplementedError

    def caps(self) -> Iterator[tuple[str, float]]:
        """The limits to compare with `largest`, by name, besides fields that are numbers."""
        yield from ()


class Mandate(Spec):
    """A class that inherits from this and from some constraints has the fields of them all."""

    @classmethod
    def kinds(cls) -> list[type[Constraint]]:
        """The constraints that it inherits from, in the order of their fields."""
        return [kind for kind in reversed(cls.__mro__) if Constraint in kind.__bases__]

    @classmethod
    def always_binding(cls) -> list[str]:
        return [name for kind in cls.kinds() if kind.always_binds for name in kind.model_fields]

    def compile(self, context: Context) -> list[Rule]:
        assert isinstance(self, Constraint)
        return [rule for kind in self.kinds() for rule in kind.rules(self, context)]

    @property
    def ties_to_holdings(self) -> bool:
        """Whether any limit on trading is set."""
        return self != self.without_trading_limits()

    def never_binding(self) -> Iterator[tuple[str, float]]:
        """The limits that no long-only portfolio can reach, by name."""
        assert isinstance(self, Constraint)
        for kind in self.kinds():
            if kind.largest is not None:
                own = [(name, getattr(self, name)) for name in kind.model_fields]
                for name, limit in [*own, *kind.caps(self)]:
                    if isinstance(limit, float | int) and limit > kind.largest:
                        yield name, limit

    def without_trading_limits(self) -> Self:
        return self._without([kind for kind in self.kinds() if kind.limits_trading])

    def in_any_window(self) -> Self:
        """Only the constraints that depend neither on the holdings nor on the periods fitted."""
        varying = [kind for kind in self.kinds() if kind.limits_trading or kind.depends_on_returns]
        return self._without(varying)

    def _without(self, kinds: list[type[Constraint]]) -> Self:
        defaults = {name: value for kind in kinds for name, value in kind()}
        return self.model_copy(update=defaults)

"""A request compiled to arrays: data, one objective and any constraints."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from trackfolio.constraints.budget import Budget
from trackfolio.constraints.charges import ChargeLimit
from trackfolio.constraints.lots.grid import Grid
from trackfolio.constraints.lots.rules import SPARE_LOTS, Funding, funding_rules
from trackfolio.constraints.rule import Rule, region_of
from trackfolio.data.arrays import Floats
from trackfolio.data.drift import Drift
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.pieces import Pieces, cut
from trackfolio.model.region import Region
from trackfolio.model.regularization import Regularization
from trackfolio.model.results import ConstraintCheck
from trackfolio.problem.certificate import Certificate, certify
from trackfolio.problem.resolve import resolve
from trackfolio.problem.terms import Terms


class Problem:
    """Solvers minimise `form` plus `penalty` over `region`. `value` and `verify` judge them."""

    def __init__(self, market: Market, terms: Terms) -> None:
        market.require_complete()
        self.terms = terms
        self.context = context = resolve(market, terms)
        self.market = context.market
        self.holdings = context.holdings
        self.objective = (
            terms.objective.against(context.index) if context.index else terms.objective
        )
        self.lots = terms.lots.funded_by(terms.account) if terms.lots else None
        self.objective.check(context)
        self.sign = -1.0 if self.objective.maximised else 1.0
        self.drifts = terms.return_model == "buy_and_hold"
        if self.drifts and not self.objective.uses_series:
            raise InputError(
                "buy_and_hold changes the portfolio's returns, which a score, or an objective on a "
                "shrunk, given or ex ante covariance, does not use; choose constant_weights",
                "return_model",
            )
        self.costs = terms.costs.charge(context) if terms.costs else None
        # The rules on continuous weights, but for the budget's.
        self.mandate = terms.constraints.compile(context)
        if self.costs and terms.costs and terms.costs.max_cost is not None:
            self.mandate.append(ChargeLimit("max_cost", terms.costs.max_cost, self.costs))
        self.region = region_of(self.mandate, self.holdings.weights)
        self.rules = [*self._budget_rules(), *self.mandate]
        _require_distinct_names(self.rules)

    def _budget_rules(self) -> list[Rule]:
        if self.lots is None:
            return [Budget("budget", self.region.budget)]
        max_cash = self.lots.max_cash
        if max_cash is None:
            # An objective with no benchmark to draw it out of cash would leave all that it may.
            spare_lots = SPARE_LOTS if self.objective.needs_benchmark else 1
            max_cash = self.funding.rounding_allowance(self.region, spare_lots)
        return funding_rules(self.market.assets, self.funding, max_cash)

    @cached_property
    def funding(self) -> Funding:
        """The grid of whole lots and the money for them. Only for a request with `lots`."""
        assert self.lots is not None
        grid = Grid.of(self.context, self.lots, self.region)
        return Funding(grid, self.region.budget, self.costs)

    @property
    def negotiable(self) -> list[Rule]:
        """The rules that a request could drop."""
        return [rule for rule in self.rules if rule.negotiable]

    def region_of(self, rules: Iterable[Rule]) -> Region:
        """The region that some of the rules leave, beside those that hold throughout."""
        standing = [rule for rule in self.mandate if not rule.negotiable]
        return region_of([*standing, *rules], self.holdings.weights)

    @cached_property
    def pieces(self) -> Pieces:
        return cut(self.region, self.penalty)

    @cached_property
    def drift(self) -> Drift | None:
        return Drift.of(self.market, self.terms.priced_at) if self.drifts else None

    @property
    def regularization(self) -> Regularization | None:
        return getattr(self.objective, "regularization", None)

    @cached_property
    def form(self) -> Form:
        """The objective for constant weights."""
        return self._form_of(self.market)

    def form_near(self, weights: Floats) -> Form:
        """The objective as it stands around `weights`, which matters only if weights drift."""
        return self._form_of(self.drift.tangent(weights)) if self.drift else self.form

    def _form_of(self, market: Market) -> Form:
        form = self.objective.form(self.context.on(market))
        return self.regularization.apply(form, market) if self.regularization else form

    @cached_property
    def penalty(self) -> Charge | None:
        """The costs as they count in the objective."""
        share = self.terms.costs.objective_share if self.terms.costs else 0.0
        return self.costs.times(share) if self.costs and share else None

    @property
    def is_convex(self) -> bool:
        """Whether it is convex, whole lots aside."""
        fixed_costs = self.penalty is not None and self.penalty.per_trade.any()
        return not (self.drifts or fixed_costs) and self.region.is_convex and self.form.is_convex

    @property
    def nonlinear_part(self) -> str | None:
        """What keeps a mixed-integer linear programme from stating this problem, if anything."""
        if self.drifts:
            return "buy_and_hold"
        capped = any(cap.charge.quadratic.any() for cap in self.region.caps)
        if capped or (self.penalty and self.penalty.quadratic.any()):
            return "quadratic costs"
        if self.region.risk_caps:
            return self.region.risk_caps[0].name
        if self.form.is_linear:
            return None
        kind = "regularised" if self.regularization else "nonlinear"
        return f"the {kind} {self.objective.type} objective"

    def returns(self, weights: Floats) -> Floats:
        """The portfolio's return in each period. Cash earns nothing."""
        return self.drift.returns(weights) if self.drift else self.market.returns @ weights

    def value(self, weights: Floats) -> float:
        """The objective, from its definition. NaN for a drifting portfolio that goes bankrupt.

        A regularised objective is defined as a change to its form, so its value is the form's.
        """
        portfolio = self.returns(weights)
        if np.isnan(portfolio).any():
            return np.nan
        if self.regularization:
            value = (self.form_near(weights) if weights.any() else self.form).value(weights)
        else:
            value = self.objective.value(self.context, weights, portfolio)
        if self.penalty:
            value += self.sign * self.penalty.total(weights)
        return value

    def score(self, weights: Floats) -> float:
        """The value, signed so that less is better."""
        value = self.value(weights)
        return np.inf if np.isnan(value) else self.sign * value

    def certificate(self, weights: Floats, bound: float | None) -> Certificate | None:
        """What a solver's lower bound on the score proves of these weights, if anything."""
        if bound is None or not np.isfinite(bound):
            return None
        return certify(self.score(weights), bound, self.form.rounding_error(weights))

    def is_proved(self, weights: Floats | None, bound: float | None) -> bool:
        """Whether the bound proves these weights optimal."""
        certificate = None if weights is None else self.certificate(weights, bound)
        return certificate is not None and certificate.optimal

    def checks(self, weights: Floats) -> list[ConstraintCheck]:
        return [rule.check(weights) for rule in self.rules]

    def verify(self, weights: Floats) -> bool:
        """The verifier: plain numpy on the request's own terms, sharing nothing with a solver."""
        finite = bool(np.isfinite(weights).all())
        return finite and all(rule.check(weights).satisfied for rule in self.rules)


def _require_distinct_names(rules: list[Rule]) -> None:
    name, count = Counter(rule.name for rule in rules).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"the name {name!r} belongs to another constraint; give each group and linear "
            "limit a name of its own",
            "constraints",
        )

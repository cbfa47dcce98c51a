"""A request compiled to arrays: data, one objective and any constraints."""

from functools import cached_property

import numpy as np

from trackfolio.constraints.costs import Holdings
from trackfolio.constraints.exposures import Budget
from trackfolio.constraints.mandate import region_of, rules_of
from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats
from trackfolio.data.drift import Drift
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.model.form import Form
from trackfolio.model.region import Region, TradeCharge
from trackfolio.model.results import ConstraintCheck
from trackfolio.objectives.regularization import Regularization
from trackfolio.solving.request import Terms

OPTIMAL_GAP = 1e-4


class Problem:
    """Solvers minimise `form` plus `penalty` over `region`. `value` and `verify` judge them."""

    def __init__(self, market: Market, terms: Terms) -> None:
        market.require_complete()
        terms.objective.check(market)
        self.market, self.terms, self.objective = market, terms, terms.objective
        self.sign = -1.0 if self.objective.maximised else 1.0
        self.drifts = terms.return_model == "buy_and_hold"
        if self.drifts and not self.objective.uses_series:
            raise InputError(
                "buy_and_hold changes the portfolio's returns, which an objective on a shrunk, "
                "given or ex ante covariance does not use; choose constant_weights",
                "return_model",
            )
        self.holdings = Holdings.of(market, terms.holdings)
        self.costs = terms.costs.charge(market, self.holdings) if terms.costs else None
        self.mandate = rules_of(market, terms, self.holdings)
        funding: list[Rule] = terms.lots.rules(self) if terms.lots else [Budget()]
        self.rules = [*funding, *self.mandate]

    @cached_property
    def region(self) -> Region:
        return region_of(self.rules, self.holdings, self.terms.constraints.allow_short)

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
        form = self.objective.form(market)
        return self.regularization.apply(form, market) if self.regularization else form

    @cached_property
    def penalty(self) -> TradeCharge | None:
        """The costs as they count in the objective."""
        share = self.terms.costs.objective_share if self.terms.costs else 0.0
        if self.costs is None or not share:
            return None
        costs = self.costs
        return TradeCharge(share * costs.linear, share * costs.quadratic, share * costs.fixed)

    @property
    def is_convex(self) -> bool:
        """Whether it is convex, whole lots aside."""
        return not self.drifts and self.region.is_convex and self.form.is_convex

    @property
    def nonlinear_part(self) -> str | None:
        """What keeps a mixed-integer linear programme from stating this problem, if anything."""
        if self.drifts:
            return "buy_and_hold"
        capped = any(cap.charge.quadratic.any() for cap in self.region.trade_caps)
        if capped or (self.penalty and self.penalty.quadratic.any()):
            return "quadratic costs"
        if self.form.is_linear:
            return None
        kind = "regularised" if self.regularization else "nonlinear"
        return f"the {kind} {self.objective.type} objective"

    def returns(self, weights: Floats) -> Floats:
        """The portfolio's return in each period. Cash earns nothing."""
        return self.drift.returns(weights) if self.drift else self.market.returns @ weights

    def value(self, weights: Floats) -> float:
        """The objective, from its definition. NaN for a drifting portfolio that goes bankrupt."""
        portfolio = self.returns(weights)
        if np.isnan(portfolio).any():
            return np.nan
        if self.regularization:
            value = (self.form_near(weights) if weights.any() else self.form).value(weights)
        else:
            value = self.objective.value(self.market, weights, portfolio)
        if self.penalty:
            value += self.sign * self.penalty.total(weights - self.holdings.weights)
        return value

    def score(self, weights: Floats) -> float:
        """The value, signed so that less is better."""
        value = self.value(weights)
        return np.inf if np.isnan(value) else self.sign * value

    def closes(self, score: float, bound: float) -> bool:
        """Whether a bound proves a score optimal: by a relative gap, or an absolute one near 0."""
        return score - bound <= max(OPTIMAL_GAP * abs(score), self._rounding)

    @cached_property
    def _rounding(self) -> float:
        form = self.form
        typical = form.loss(form.matrix[:, 0] - form.target) + float(form.ridge.max())
        return max(1e-9 * abs(typical) ** (1 / form.root), 1e-15)

    def checks(self, weights: Floats) -> list[ConstraintCheck]:
        return [rule.check(weights) for rule in self.rules]

    def verify(self, weights: Floats) -> bool:
        """The verifier: plain numpy on the request's own terms, sharing nothing with a solver."""
        finite = bool(np.isfinite(weights).all())
        return finite and all(rule.check(weights).satisfied for rule in self.rules)

"""Matches the parts of a request by name, and refuses those that contradict each other."""

from collections.abc import Callable, Mapping
from math import fsum

import numpy as np

from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import held, listing, require_known, rescaled
from trackfolio.model.context import Context
from trackfolio.model.holdings import Holdings
from trackfolio.model.index import Index, with_index_returns
from trackfolio.model.issuers import Issuers
from trackfolio.problem.terms import Terms

# How far from 1 the index's weights may sum: as they are, and to be rescaled with a warning.
INDEX_ROUNDING, INDEX_REMAINDER = 1e-3, 0.02
# A little over 1 is rounding in the caller's books; more is another unit.
MOST_HELD = 1.01
TRADING_DAYS = 252.0

Warn = Callable[[str], None]


class _AnyName:
    def __contains__(self, name: object) -> bool:
        return True


def resolve(market: Market, terms: Terms) -> Context:
    warnings: list[str] = []
    holdings = Holdings.of(market, _held(terms))
    index = _index(market, terms, warnings.append)
    if terms.risk_model:
        _require_covered(market, terms.risk_model.assets, index)
        terms.risk_model.arrays()
    elif index and index.outside:
        raise InputError(
            f"benchmark_weights names {listing(index.outside)}, not among the data's assets; an "
            "index member needs returns, or a row in a risk_model",
            "benchmark_weights",
        )
    market = with_index_returns(market, index)
    modelled = terms.risk_model.assets if terms.risk_model else ()
    elsewhere = _AnyName() if terms.unknown_names == "ignore" else {*holdings.outside, *modelled}
    require_known(market, terms.issuers or (), "issuers", elsewhere)
    return Context(
        market=market,
        holdings=holdings,
        issuers=Issuers.of(market.assets, terms.issuers or {}),
        index=index,
        risk_model=terms.risk_model,
        covariance=terms.objective.given_covariance,
        periods_per_year=_periods_per_year(market, terms, warnings.append),
        account=terms.account,
        allows_shorts=terms.constraints.allow_short,
        whole_lots=terms.lots is not None,
        elsewhere=elsewhere,
        warnings=warnings,
    )


def _held(terms: Terms) -> Mapping[str, float] | None:
    if terms.account:
        if terms.holdings is not None:
            raise InputError("give holdings or an account, and not both", "holdings")
        return terms.account.weights
    if (total := fsum((terms.holdings or {}).values())) > MOST_HELD:
        raise InputError(
            f"holdings sum to {total:.6g}; give fractions of the portfolio's value, which "
            "sum to 1, or to less where there is cash",
            "holdings",
        )
    return terms.holdings


def _index(market: Market, terms: Terms, warn: Warn) -> Index | None:
    """From the request, or its objective, or the last row of the data's table."""
    named = terms.benchmark_weights
    own = terms.objective.own_index
    if own is not None:
        if named is not None and named != own:
            message = "benchmark_weights and objective.benchmark_weights differ; give one of them"
            raise InputError(message, "objective.benchmark_weights")
        require_known(market, own, "objective.benchmark_weights")
        return Index.of(market, {name: own[name] for name in own if name in market.position})
    if named is None:
        return _latest_index(market, warn)
    total = fsum(named.values())
    if abs(total - 1) > INDEX_REMAINDER:
        hint = ", so write 5% as 0.05" if total > 50 else ""
        message = f"benchmark_weights sum to {total:.6g}; they must sum to 1{hint}"
        raise InputError(message, "benchmark_weights")
    if abs(total - 1) > INDEX_ROUNDING:
        warn(f"benchmark_weights sum to {total:.6g}, and were rescaled to sum to 1.")
        named = rescaled(named, named, "benchmark_weights")
    if terms.risk_model is None and not market.absent.isdisjoint(named):
        # Nothing is known of the risk of a member that has not yet listed.
        listed = [name for name in named if name not in market.absent]
        named = rescaled(named, listed, "benchmark_weights")
    return Index.of(market, named)


def _latest_index(market: Market, warn: Warn) -> Index | None:
    table = market.benchmark_weights
    if table is None or not np.any(table[-1:]):
        return None
    total = table[-1].sum()
    if total < 1 - INDEX_REMAINDER:
        warn(f"The data's assets are {total:.1%} of the index. Their weights were rescaled to 1.")
    return Index.of(market, held(market, table[-1] / total))


def _require_covered(market: Market, modelled: list[str], index: Index | None) -> None:
    covered = set(modelled)
    members = [name for name, weight in index.named.items() if weight] if index else []
    if missing := [name for name in members if name not in covered]:
        raise InputError(
            f"benchmark_weights names {listing(missing)}, not among risk_model.assets; every "
            "index member needs risk data",
            "benchmark_weights",
        )
    if missing := [name for name in market.assets if name not in covered]:
        raise InputError(
            f"the data has {listing(missing)}, not among risk_model.assets; add them to the "
            "model, or leave them out of the data",
            "risk_model.assets",
        )


def _periods_per_year(market: Market, terms: Terms, warn: Warn) -> float | None:
    known = terms.periods_per_year or infer_periods_per_year(market.dates)
    # A guess may scale what is reported, and must never change the portfolio.
    harmless = not (terms.costs or terms.constraints.max_tracking_error is not None)
    if known is None and not terms.risk_model and terms.objective.scales_with_year and harmless:
        warn(
            "The data has no dates, so the tracking error is annualised as if it were daily. "
            "Give periods_per_year if it is not."
        )
        return TRADING_DAYS
    return known

"""Random mixes of all the constraints, against enumeration."""

import numpy as np
import pytest

from tests.support.funds import OBJECTIVES, Fund
from trackfolio import InputError, Model, solve


def assert_matches(fund, solver="auto"):
    best = fund.optimum()
    model = Model(**fund.request, solver={"type": solver, "time_limit": 60})
    try:
        result = solve(fund.market, model)
    except InputError as refusal:
        assert (refusal.field, best) == ("constraints", np.inf)  # noqa: PT017
        return None
    if best == np.inf:
        assert result.status == "infeasible"
        return result
    sign = -1 if fund.objective == "utility" else 1
    assert sign * result.objective == pytest.approx(best, rel=1.1e-4, abs=1e-7)
    assert result.bound is None or sign * result.bound <= best + 1e-6 * abs(best) + 1e-7
    weights = fund.vector(result.weights)
    assert result.risk.tracking_error == pytest.approx(fund.tracking_error(weights), abs=1e-9)
    untraded = np.abs(weights - fund.holdings) < 1e-12
    assert (weights == fund.holdings)[untraded].all()
    return result


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(16))
def test_auto_finds_the_optimum_or_proves_that_there_is_none(seed, objective):
    assert_matches(Fund(seed, objective, assets=4, tight=seed % 3 == 0))


@pytest.mark.parametrize("objective", ["score", "absolute"])
@pytest.mark.parametrize("seed", range(100, 116))
def test_milp_proves_the_optimum(seed, objective):
    fund = Fund(seed, objective, assets=4, tight=seed % 3 == 0)
    fund.limits.pop("max_tracking_error", None)
    result = assert_matches(fund, "milp")
    assert result is None or result.status in ("optimal", "infeasible")


def test_conflicts_are_real_and_remedies_work():
    conflicts = 0
    for seed in range(200, 240):
        fund = Fund(seed, "tracking_error", assets=4, tight=True)
        try:
            conflict = solve(fund.market, Model(**fund.request)).conflict
        except InputError:
            continue
        if conflict is None:
            continue
        conflicts += 1
        fields = {"sector": "groups", "carbon": "linear", "factors.g": "factors"}
        named = {fields.get(name, name) for name in conflict.constraints} | {"allow_short"}
        assert fund.optimum({n: x for n, x in fund.limits.items() if n in named}) == np.inf
        for remedy in conflict.remedies:
            if isinstance(fund.limits.get(remedy.constraint), int | float):
                assert fund.optimum(fund.limits | {remedy.constraint: remedy.value}) < np.inf
    assert conflicts >= 5

import pytest

from tests.support.mandates import problem_of, random_mandate
from trackfolio.model.cells import hull
from trackfolio.solvers.exact.conic import solve_conic
from trackfolio.solvers.exact.dense import solve_dense, suits
from trackfolio.solvers.exact.objective import Objective
from trackfolio.solvers.exact.portfolio import Portfolio
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market

OBJECTIVES = [{"type": "absolute"}, {"type": "rms", "loss_aversion": 2}, {"type": "cvar"}]


def programme_of(problem):
    portfolio = Portfolio(hull(problem.region))
    Objective(portfolio, problem.form, problem.penalty)
    return portfolio.programme


@pytest.mark.parametrize("seed", range(18))
def test_it_agrees_with_clarabel(seed):
    market, request, _ = random_mandate(seed, assets=30, periods=(12, 60)[seed % 2])
    if seed % 3 == 1:
        request.pop("costs", None)
    programme = programme_of(problem_of(market, objective=OBJECTIVES[seed % 3], **request))
    assert suits(programme)
    ours, theirs = (solve(programme, Run.lasting(60)) for solve in (solve_dense, solve_conic))
    assert ours.status == "solved"
    assert ours.bound == pytest.approx(theirs.bound, rel=1e-6, abs=1e-6)
    assert (programme.matrix @ ours.values <= programme.ceiling + 1e-7).all()
    assert (programme.matrix @ ours.values >= programme.floor - 1e-7).all()


def test_it_proves_a_conflict():
    groups = [{"name": name, "assets": [name], "min": 0.6} for name in ("SYN01", "SYN02")]
    problem = problem_of(synthetic_market(20, 40, 0), constraints={"groups": groups})
    assert solve_dense(programme_of(problem), Run.lasting(60)).status == "infeasible"

"""Small random mandates, and brute-force answers that share nothing with the engine's solvers."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from trackfolio import Market, Model
from trackfolio.diagnosis.conflict import explain
from trackfolio.problem.problem import Problem
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market


def diagonal_market(count, benchmark=None):
    """Asset i returns 1% in period i and nothing otherwise, so that answers work out by hand."""
    shares = np.full(count, 1 / count) if benchmark is None else np.array(benchmark)
    return Market(tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:count]), np.eye(count) / 100, shares / 100)


def problem_of(market, **request):
    return Problem(market, Model(**request))


def conflict_in(problem, outcome, seconds=60):
    """The explanation of an outcome that proves its problem impossible; None for any other."""
    return explain(problem, Run.lasting(seconds)) if outcome.infeasible else None


def random_mandate(seed, assets=8, periods=24, quadratic=False, shorts=True):
    """A market, a request without objective or solver, and weights that meet it."""
    random = np.random.default_rng(seed)
    market = synthetic_market(assets, periods, seed)
    weights = np.zeros(assets)
    held = random.choice(assets, random.integers(2, assets), replace=False)
    weights[held] = random.dirichlet(np.full(len(held), 3.0))
    if shorts and random.random() < 0.25:
        weights[held[0]] = -0.3 * random.random() * weights[held[1:]].sum()
        weights /= weights.sum()
    return market, request_around(market, weights, random, quadratic), weights


def request_around(market, weights, random, quadratic=False):
    """About half of all the constraints, each met by `weights`, some with no room to spare."""
    names, count = np.array(market.assets), len(weights)
    held, sizes = weights != 0, np.abs(weights)

    def room(most):
        return float(random.choice([0.0, most * random.random()], p=[0.2, 0.8]))

    def by_name(values):
        return dict(zip(market.assets, map(float, values), strict=True))

    def band(name, value, width):
        sides = {"min": float(value - room(width)), "max": float(value + room(width))}
        return {
            "name": name,
            **{k: sides[k] for k in [["min"], ["max"], sides][random.integers(3)]},
        }

    before = random.dirichlet(np.ones(count)) * (random.random(count) < 0.6)
    holdings = {name: weight for name, weight in by_name(before).items() if weight}
    if random.random() < 0.3:
        holdings["GONE"] = (1 - before.sum()) / 4
    trades = np.abs(np.append(weights - before, holdings.get("GONE", 0.0)))
    members, betas = random.random((2, count)) < 0.4, random.uniform(0.5, 1.5, count)
    threshold, mean = float(random.choice(sizes[held])), float(market.returns.mean(0) @ weights)
    floors = np.where(held, sizes, 0.2) * random.uniform(0.3, 1, count)
    offered = {
        "max_assets": int(held.sum() + random.integers(2)),
        "min_assets": int(held.sum() - random.integers(2)),
        "min_weight": [float(sizes[held].min() * (1 - room(0.5))), by_name(floors)][_coin(random)],
        "max_weight": [float(sizes.max() + room(0.1)), by_name(sizes + room(0.2))][_coin(random)],
        "include": [str(random.choice(names[held]))],
        "exclude": names[~held][:1].tolist(),
        "groups": [
            {**band(f"group{k}", weights[inside].sum(), 0.1), "assets": names[inside].tolist()}
            for k, inside in enumerate(members)
        ],
        "linear": [{**band("beta", betas @ weights, 0.05), "coefficients": by_name(betas)}],
        "concentration": {
            "threshold": min(threshold, 1.0),
            "limit": float(sizes[sizes > min(threshold, 1.0)].sum() + room(0.1)),
        },
        "max_turnover": float(trades.sum() + room(0.2)),
        "max_trade": float(trades.max() + room(0.1)),
        **[{"min_return": mean - room(1e-3)}, {"target_return": mean}][random.random() < 0.2],
    }
    constraints = {name: limit for name, limit in offered.items() if random.random() < 0.5}
    constraints["allow_short"] = bool(weights.min() < 0)
    if sizes.max() > 1:
        constraints["max_weight"] = offered["max_weight"]
    request = {"constraints": constraints, "holdings": holdings}
    if random.random() < 0.5 or quadratic:
        costs = {"proportional": 0.004, "quadratic": 0.05 * quadratic, "penalty": _coin(random)}
        cost = 0.004 * trades.sum() + costs["quadratic"] * trades @ trades
        request["costs"] = costs | (
            {"max_cost": cost + room(1e-3)} if random.random() < 0.7 else {}
        )
    return request


def _coin(random):
    return int(random.integers(2))


def tightened(request, random):
    """The request with its limits drawn in, so that it is often impossible."""
    limits = dict(request["constraints"])
    if "max_assets" in limits:
        limits["max_assets"] = max(1, limits["max_assets"] - int(random.integers(3)))
    for name in ("max_turnover", "max_trade", "max_weight"):
        if isinstance(limits.get(name), float):
            limits[name] *= random.uniform(0.6, 1)
    if isinstance(limits.get("min_weight"), float):
        limits["min_weight"] *= random.uniform(1, 2)
    if "min_return" in limits:
        limits["min_return"] += random.uniform(0, 3e-3)
    return {**request, "constraints": limits}


def least_absolute(market, request):
    """The least absolute error plus cost penalty, by one LP for each choice of sides and sizes."""
    limits, names = request["constraints"], market.assets
    rule = limits.get("concentration")
    states = [
        (0, False),
        *product([1, -1][: 1 + limits["allow_short"]], [True, False][: 1 + bool(rule)]),
    ]
    best = np.inf
    for choice in product(states, repeat=len(names)):
        signs, large = map(np.array, zip(*choice, strict=True))
        held = {name for name, sign in zip(names, signs, strict=True) if sign}
        counted = limits.get("min_assets", 1) <= len(held) <= limits.get("max_assets", 99)
        listed = set(limits.get("include", [])) <= held and not held & {*limits.get("exclude", [])}
        if counted and listed and signs.max() > 0:
            best = min(best, _cell_optimum(market, request, signs, large))
    return best


def _cell_optimum(market, request, signs, large):
    """Variables: weights, sizes of trades, sizes of errors."""
    limits, costs, (periods, count) = (
        request["constraints"],
        request.get("costs", {}),
        market.returns.shape,
    )

    def each(value, default):
        if isinstance(value, dict):
            return np.array([value.get(name, default) for name in market.assets])
        return np.full(count, default if value is None else value)

    before, gone = each(request["holdings"], 0.0), request["holdings"].get("GONE", 0.0)
    least, most = (
        np.maximum(each(limits.get("min_weight"), 0.0), 1e-6),
        each(limits.get("max_weight"), 1.0),
    )
    bands = [(np.ones(count), 1.0, 1.0)]
    if rule := limits.get("concentration"):
        most = np.where(large, most, np.minimum(most, rule["threshold"]))
        bands.append((signs * large, None, rule["limit"]))
    if (
        (signs != 0)[least > most].any()
        or most @ (signs > 0) < 1 - 1e-9
        or gone > limits.get("max_trade", 9)
    ):
        return np.inf
    bands += [
        (np.isin(market.assets, g["assets"]) * 1.0, g.get("min"), g.get("max"))
        for g in limits.get("groups", [])
    ]
    bands += [
        (each(r["coefficients"], 0.0), r.get("min"), r.get("max")) for r in limits.get("linear", [])
    ]
    target = limits.get("target_return")
    floor = limits.get("min_return", target)
    bands.append((1e3 * market.returns.mean(0), floor and 1e3 * floor, target and 1e3 * target))
    rate, eye, wide = costs.get("proportional", 0.0), np.eye(count), np.zeros((count, periods))
    traded = min(limits.get("max_turnover", 99), costs.get("max_cost", 99) / (rate or 1)) - gone
    rows = [np.hstack([s * eye, -eye, wide]) for s in (1, -1)]
    rows += [np.hstack([s * market.returns, wide.T, -np.eye(periods)]) for s in (1, -1)]
    rows.append(np.r_[np.zeros(count), np.ones(count), np.zeros(periods)])
    sides = [before, -before, market.benchmark, -market.benchmark, traded]
    for coefficients, *ends in bands:
        for s, end in zip((-1, 1), ends, strict=True):
            if end is not None:
                rows.append(np.r_[s * coefficients, np.zeros(count + periods)])
                sides.append(s * end)
    bounds = [sorted((s * a, s * b)) for s, a, b in zip(signs, least, most, strict=True)]
    bounds += [(0, limits.get("max_trade"))] * count + [(0, None)] * periods
    charge = rate * costs.get("penalty", 0)
    cost = np.r_[np.zeros(count), np.full(count, charge), np.ones(periods)]
    found = linprog(cost, np.vstack(rows), np.hstack(sides), bounds=bounds)
    return found.fun + charge * gone if found.status == 0 else np.inf


def random_lots(seed, assets=4, quadratic=False):
    """A market, and a request with lots so coarse that every portfolio can be listed."""
    random = np.random.default_rng(seed)
    market = synthetic_market(assets, 20, seed)
    prices = random.uniform(9, 28, assets).round(2)
    counts = np.floor(random.dirichlet(np.ones(assets)) * 0.98 / (prices / 100))
    counts[prices.argmin()] += np.floor((0.98 - counts @ prices / 100) / (prices.min() / 100))
    request = request_around(market, counts * prices / 100, random, quadratic)
    request["lots"] = {
        "budget": 1000,
        "prices": dict(zip(market.assets, prices.tolist(), strict=True)),
        "lot_sizes": 10,
    }
    if random.random() < 0.3:
        request["lots"]["max_cash"] = random.uniform(0.02, 0.3)
    return market, request


def best_in_lots(problem):
    """The least score over every long portfolio of whole lots; infinite if none verifies."""
    lots = problem.terms.lots
    values = lots.lot_sizes * np.array([lots.prices[name] for name in problem.market.assets])
    counts = np.array(list(product(*(range(int(lots.budget / value) + 1) for value in values))))
    weights = counts * lots.lot_sizes * (values / lots.lot_sizes) / lots.budget
    threshold = problem.region.threshold.level if problem.region.threshold else np.inf
    weights[np.abs(weights - threshold) < 1e-15] = threshold
    affordable = weights[weights.sum(axis=1) <= 1 + 1e-12]
    return min((problem.score(w) for w in affordable if problem.verify(w)), default=np.inf)

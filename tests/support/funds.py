"""Small random fund problems, and their optima by an independent enumeration."""

from itertools import product

import clarabel
import numpy as np
from scipy import sparse

from trackfolio.synthetic import synthetic_market

OBJECTIVES = ("tracking_error", "utility", "score", "absolute")


def independent_assets(index, **request):
    """Each asset has a beta of 1 and a specific volatility of 10%, so answers work out by hand."""
    names = list("ABCDEFGH"[: len(index)])
    model = {
        "assets": names,
        "factors": ["market"],
        "exposures": [[1]] * len(names),
        "factor_covariance": [[0.04]],
        "specific_variances": [0.01] * len(names),
        "periods_per_year": 1,
    }
    return {
        "benchmark_weights": dict(zip(names, index, strict=True)),
        "risk_model": model,
    } | request


class Fund:
    """A request with a random mix of constraints. `witness` meets it unless it is `tight`."""

    def __init__(self, seed, objective, assets=5, tight=False):
        self.random = random = np.random.default_rng([seed, assets])
        self.market = synthetic_market(assets, 12, seed)
        self.names = np.array(self.market.assets)
        self.index = random.dirichlet(np.full(assets, 2.0))
        self.exposures = random.normal(1, 0.4, (assets, 2))
        self.factor_covariance = np.array([[0.02, 0.003], [0.003, 0.005]])
        self.specific = random.uniform(0.01, 0.06, assets)
        self.covariance = self.exposures @ self.factor_covariance @ self.exposures.T
        self.covariance += np.diag(self.specific)
        self.carbon = random.uniform(10, 200, assets)
        self.alpha = random.normal(0, 0.01, assets)
        self.holdings = random.dirichlet(np.ones(assets)) * (random.random(assets) < 0.75)
        self.owner = np.arange(assets)
        self.owner[1] = random.choice([0, 0, 1])
        self.budget = random.choice([1, 1, 0.97])
        self.witness = self._witness()
        self.limits = self._limits(-0.15 if tight else 0.0)
        self.costs = {}
        if random.random() < 0.5:
            scale = 100.0 if objective == "score" else 1.0
            self.costs = {"buy": 0.004, "sell": 0.001, "fixed": 3e-4, "penalty": scale}
        self.objective = objective

    def named(self, values):
        return dict(zip(self.market.assets, map(float, values), strict=True))

    def vector(self, weights):
        return np.array([weights.get(name, 0.0) for name in self.market.assets])

    @property
    def request(self):
        options = {
            "score": {"coefficients": self.named(self.carbon)},
            "utility": {"expected_returns": self.named(self.alpha), "risk_aversion": 3.0},
        }
        return {
            "objective": {"type": self.objective, **options.get(self.objective, {})},
            "constraints": self.limits,
            "costs": self.costs or None,
            "holdings": self.named(self.holdings),
            "benchmark_weights": self.named(self.index),
            "issuers": {
                name: f"issuer {i}" for name, i in zip(self.market.assets, self.owner, strict=True)
            },
            "risk_model": {
                "assets": self.market.assets,
                "factors": ["f", "g"],
                "exposures": self.exposures.tolist(),
                "factor_covariance": self.factor_covariance.tolist(),
                "specific_variances": self.specific.tolist(),
                "periods_per_year": 1,
            },
        }

    def tracking_error(self, weights):
        active = weights - self.index
        return float(np.sqrt(active @ self.covariance @ active))

    def _witness(self):
        random, count = self.random, len(self.names)
        order = random.permutation(count)
        weights = random.dirichlet(np.full(count, 3.0))
        weights[order[0]] *= random.choice([0, 0, 1, -0.3])
        kept = order[1] if self.holdings[order[1]] < 0.7 else order[:0]
        weights[kept] = 0
        weights *= (self.budget - self.holdings[kept].sum()) / weights.sum()
        weights[kept] = self.holdings[kept]
        return weights

    def _limits(self, squeeze):
        random, w, names = self.random, self.witness, self.names
        trades, active = w - self.holdings, w - self.index
        issuers = np.bincount(self.owner, np.abs(w))
        level = float(random.uniform(0.15, 0.4))
        inside = random.random(len(w)) < 0.5

        def room():
            return 1 + squeeze + 0.2 * random.random()

        offered = {
            "max_assets": int(np.count_nonzero(w)),
            "min_weight": np.abs(w[w != 0]).min() / room(),
            "max_tracking_error": self.tracking_error(w) * room(),
            "max_active_weight": np.abs(active).max() * room(),
            "max_weight_multiple": (w / self.index).max() * room(),
            "max_issuer_weight": issuers.max() * room(),
            "concentration": {"threshold": level, "limit": issuers[issuers > level].sum() * room()},
            "max_turnover": np.abs(trades).sum() * room(),
            "max_trades": int(np.count_nonzero(trades)) - int(squeeze < 0),
            "min_trade": np.abs(trades[(trades != 0) & (w != 0)]).min() / room(),
            "no_buy": names[trades <= 0][:2].tolist(),
            "no_sell": names[trades >= 0][:2].tolist(),
            "max_gross": np.abs(w).sum() * room(),
            "factors": [{"name": "g", "max": active @ self.exposures[:, 1] + 0.1 * (room() - 1)}],
            "groups": [
                {
                    "name": "sector",
                    "assets": names[inside].tolist(),
                    "min": active[inside].sum() - 0.2 * (room() - 1),
                    "relative": "difference",
                }
            ],
            "linear": [
                {
                    "name": "carbon",
                    "coefficients": self.named(self.carbon),
                    "max": self.carbon @ w / (self.carbon @ self.index) * room(),
                    "relative": "ratio",
                }
            ],
        }
        limits = {name: limit for name, limit in offered.items() if random.random() < 0.35}
        if w.min() < 0:
            limits |= {"allow_short": True, "max_weight": max(1.0, np.abs(w).max())}
        return limits | {"cash_reserve": round(1 - self.budget, 2)}

    def optimum(self, limits=None):
        """The best objective, signed so that less is better; infinite if nothing is feasible."""
        limits = self.limits if limits is None else limits
        states = [list(self._states(i, limits)) for i in range(len(self.names))]
        issuers = np.unique(self.owner)
        larges = [[]]
        if "concentration" in limits:
            larges = [issuers[list(pick)] for pick in product([False, True], repeat=len(issuers))]
        best = np.inf
        for choice in product(*states):
            low, high, held, traded = map(np.array, zip(*choice, strict=True))
            counted = held.sum() <= limits.get("max_assets", 99)
            counted &= traded.sum() <= limits.get("max_trades", 99)
            budget = 1 - limits.get("cash_reserve", 0)
            if counted and low.sum() - 1e-9 <= budget <= high.sum() + 1e-9:
                best = min(best, *(self._cell(limits, low, high, traded, big) for big in larges))
        return best

    def _states(self, i, limits):
        """(low, high, held, traded) for: nothing, today's holding, and each side and direction."""
        h, b, name = self.holdings[i], self.index[i], self.names[i]
        band = limits.get("max_active_weight", 9)
        cap = limits.get("max_weight", 1)
        least = max(-cap if limits.get("allow_short") else 0, b - band)
        most = min(cap, b + band, limits.get("max_weight_multiple", 1e9) * b)
        least = max(least, h) if name in limits.get("no_sell", []) else least
        most = min(most, h) if name in limits.get("no_buy", []) else most
        floor, step = limits.get("min_weight", 0), limits.get("min_trade", 0)
        options = [(0, 0, False, h != 0)]
        if h >= floor and h:
            options.append((h, h, True, False))
        options += [(max(floor, h + step), 9, True, True), (floor, h - step, True, True)]
        if limits.get("allow_short"):
            options.append((-9, min(-floor, h - step), True, True))
        for low, high, held, traded in options:
            if max(low, least) <= min(high, most):
                yield max(low, least), min(high, most), held, traded

    def _rows(self, limits, low, high, large):
        """(a, b) for each a . w <= b, in a cell where all signs and directions are known."""
        signs = np.sign(low + high)
        directions = np.sign(low + high - 2 * self.holdings)
        yield from zip(np.eye(len(low)), high, strict=True)
        yield from zip(-np.eye(len(low)), -low, strict=True)
        yield signs, limits.get("max_gross", 99)
        yield directions, limits.get("max_turnover", 99) + directions @ self.holdings
        rule = limits.get("concentration")
        for issuer in np.unique(self.owner):
            yield signs * (self.owner == issuer), limits.get("max_issuer_weight", 99)
            if rule and issuer not in large:
                yield signs * (self.owner == issuer), rule["threshold"]
        if rule:
            yield signs * np.isin(self.owner, large), rule["limit"]
        for band in limits.get("factors", []):
            yield self.exposures[:, 1], band["max"] + self.exposures[:, 1] @ self.index
        for group in limits.get("groups", []):
            inside = np.isin(self.names, group["assets"]) * 1.0
            yield -inside, -group["min"] - inside @ self.index
        for row in limits.get("linear", []):
            yield self.carbon / 100, row["max"] * self.carbon @ self.index / 100

    def _cell(self, limits, low, high, traded, large):
        """A conic programme in the weights, their tracking error, and each period's |error|."""
        count, periods = len(low), self.market.periods * (self.objective == "absolute")
        width = count + 1 + periods
        rows = [(np.ones(count), 1 - limits.get("cash_reserve", 0))]
        rows += self._rows(limits, low, high, large)
        rows.append((np.r_[np.zeros(count), 1], limits.get("max_tracking_error", 99)))
        for t, sign in product(range(periods), (1, -1)):
            error = np.r_[sign * self.market.returns[t], 0, -np.eye(periods)[t]]
            rows.append((error, sign * self.market.benchmark[t]))
        cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(rows) - 1)]
        cones.append(clarabel.SecondOrderConeT(count + 1))
        rows.append((np.r_[np.zeros(count), -1], 0))
        rows += [(-root, -root @ self.index) for root in np.linalg.cholesky(self.covariance).T]
        matrix = np.zeros((len(rows), width))
        for place, (coefficients, _) in enumerate(rows):
            matrix[place, : len(coefficients)] = coefficients
        cost, squares, constant = np.zeros(width), np.zeros(width), 0.0
        match self.objective:
            case "tracking_error":
                cost[count] = 1
            case "score":
                cost[:count] = self.carbon
            case "absolute":
                cost[count + 1 :] = 1
            case "utility":
                cost[:count], squares[count], constant = -self.alpha, 6, self.alpha @ self.index
        if costs := self.costs:
            rates = np.where(low + high > 2 * self.holdings, costs["buy"], -costs["sell"])
            cost[:count] += costs["penalty"] * rates
            constant += costs["penalty"] * (costs["fixed"] * traded.sum() - rates @ self.holdings)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        sides = np.array([side for _, side in rows], float)
        hessian = sparse.csc_array(np.diag(squares))
        solver = clarabel.DefaultSolver(
            hessian, cost, sparse.csc_array(matrix), sides, cones, settings
        )
        found = solver.solve()
        return found.obj_val + constant if str(found.status).endswith("Solved") else np.inf

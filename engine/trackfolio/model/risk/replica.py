"""The index's weights of today, inferred from its returns, and how far off they will prove.

This is a Bayesian regression of the index on its assets. The prior on each weight is a mixture of
exponentials, which is never negative and has the long tail of market capitalisations. Expectation
propagation finds the posterior mean: it keeps a normal stand-in for each weight's prior, and tunes
it until both give the weight the same mean and variance. The stand-ins make the model linear, so
each period's leave-one-out error has a closed form.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import erfcx, log_ndtr, softmax

from trackfolio.data.arrays import Floats

# The prior's exponentials: their means, as multiples of the expected weight, and first shares.
# The shares are then learnt, so that a benchmark of a few assets is found to be one.
MEANS = np.array([0.001, 0.05, 0.5, 2.0, 10.0, 50.0])[:, None]
SHARES = np.array([0.02, 0.04, 0.70, 0.21, 0.029, 0.001])
SHARES_COUNT_AS = 20
LEARNING_STEPS = 5
DAMPING = 0.7
FIRST_NOISE = 0.1
LEAST_NOISE = 1e-11
# Rounds go on while two of them cut the leave-one-out error's square by this factor.
PROGRESS = 0.95
LEAST_ROUNDS = 5
MOST_ROUNDS = 40
# A round costs periods^2 x assets, and this much takes some hundredths of a second.
MOST_WORK = 3e8
# With more assets than periods either kind of index fits, so the rarer must fit clearly better.
CLEARLY_BETTER = 0.9
LARGEST_LOG_RATIO = 5.0
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Replica:
    weights: Floats
    # For the latest periods: the index's return less that of a replica fitted without the period.
    errors: Floats


def fit_replica(returns: Floats, index: Floats) -> Replica:
    """From simple returns: periods x assets, and the index's."""
    periods = int(np.sqrt(MOST_WORK / returns.shape[1]))
    returns = returns[-periods:]
    index = index[-periods:, None]
    excess = returns - index
    relative_logs = np.log(np.maximum(1 + returns, TINY) / np.maximum(1 + index, TINY))
    since = np.cumsum(relative_logs[::-1], axis=0)[::-1]
    growth = np.exp(np.clip(since, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))
    # Large members tend to be calm, and to have grown.
    volatilities = np.linalg.norm(excess, axis=0)
    volatilities = np.maximum(volatilities, 0.1 * np.median(volatilities) + TINY)
    expected = np.sqrt(growth[0] / volatilities)
    # Most indices hold fixed numbers of shares: a stock that has doubled weighed half as much.
    drifting = _Regression(excess / growth, expected)
    constant = _Regression(excess, expected)
    drifting.converge()
    constant.converge()
    if constant.loss < CLEARLY_BETTER * drifting.loss:
        return constant.replica
    return drifting.replica


class _Regression:
    """excess @ w = noise  and  sum(w) = 1,  in x = w / expected, with rows of unit size."""

    def __init__(self, excess: Floats, expected: Floats) -> None:
        self.expected = expected / expected.sum()
        table = excess * self.expected
        self.unit = max(float(np.linalg.norm(table)) / np.sqrt(len(table)), TINY)
        length = np.linalg.norm(self.expected)
        self.rows = np.vstack([table / self.unit, self.expected / length])
        self.target = np.r_[np.zeros(len(table)), 1 / length]
        self.noise = FIRST_NOISE
        self.shares = SHARES
        # The normal stand-ins for the priors.
        self.means = np.ones(len(expected))
        self.variances = np.full(len(expected), 4.0)
        self.replica = Replica(self.expected, -table.sum(axis=1))

    @property
    def loss(self) -> float:
        return float(np.mean(self.replica.errors**2))

    def converge(self) -> None:
        losses = []
        for _ in range(MOST_ROUNDS):
            self._improve()
            losses.append(self.loss)
            if len(losses) >= LEAST_ROUNDS and self.loss >= PROGRESS * losses[-3]:
                break

    def _improve(self) -> None:
        """One round: the posterior under the stand-ins, and then better stand-ins."""
        scaled = self.rows * np.sqrt(self.variances)
        covariance = scaled @ scaled.T
        noises = np.r_[np.full(len(covariance) - 1, self.noise), 0.0]
        covariance += np.diag(noises + LEAST_NOISE * covariance.diagonal().max())
        whiten = solve_triangular(cholesky(covariance, lower=True), np.eye(len(noises)), lower=True)
        multipliers = (whiten @ (self.target - self.rows @ self.means)) @ whiten
        slopes = multipliers @ self.rows
        curvatures = np.sum((whiten @ self.rows) ** 2, axis=0)

        multipliers = multipliers[:-1]
        precisions = np.sum(whiten**2, axis=0)[:-1]
        weights = np.maximum(self.means + self.variances * slopes, 0) * self.expected
        self.replica = Replica(weights / weights.sum(), self.unit * multipliers / precisions)
        # MacKay's update, whose fixed point makes the data most likely.
        self.noise *= multipliers @ multipliers / precisions.sum()
        self._match(
            self.means + slopes / curvatures,
            np.maximum(1 / curvatures - self.variances, 1e-9 * self.variances),
        )

    def _match(self, cavity_means: Floats, cavity_variances: Floats) -> None:
        """Tune the stand-ins, given each x's cavity: its normal posterior without its prior."""
        log_masses, means, variances = truncated_normals(cavity_means, cavity_variances)
        for _ in range(LEARNING_STEPS):
            memberships = softmax(np.log(self.shares)[:, None] + log_masses, axis=0)
            counts = memberships.sum(axis=1) + SHARES_COUNT_AS * SHARES
            self.shares = counts / counts.sum()
        mean = np.sum(memberships * means, axis=0)
        variance = np.sum(memberships * (variances + (means - mean) ** 2), axis=0)
        # A long tail can ask for a negative precision, which no normal has.
        precision = np.maximum(1 / variance - 1 / cavity_variances, 0.02 / np.maximum(mean**2, 1))
        pull = mean * precision + (mean - cavity_means) / cavity_variances
        precision = DAMPING * precision + (1 - DAMPING) / self.variances
        pull = DAMPING * pull + (1 - DAMPING) * self.means / self.variances
        self.variances = 1 / precision
        self.means = pull / precision


def truncated_normals(
    cavity_means: Floats, cavity_variances: Floats
) -> tuple[Floats, Floats, Floats]:
    """Exponentials x assets: the log evidence, up to a term for each asset, the mean and variance.

    A normal times an exponential is a normal cut off at 0, whose centre is z deviations above it.
    """
    deviation = np.sqrt(cavity_variances)
    z = cavity_means / deviation - deviation / MEANS
    # Both are log Phi(z) + z^2 / 2, each where the other would overflow or cancel.
    below = np.log(erfcx(-np.minimum(z, 0) / np.sqrt(2)) / 2)
    log_mass = np.where(z < 0, below, log_ndtr(z) + z**2 / 2)
    hazard = np.exp(-log_mass) / np.sqrt(2 * np.pi)
    # Far below 0 the exact formulas cancel, and what is left is an exponential.
    is_far = z < -300
    means = np.where(is_far, -1 / np.minimum(z, -1), z + hazard)
    variances = np.where(is_far, means**2, 1 - hazard * means)
    return log_mass - np.log(MEANS), means * deviation, variances * cavity_variances

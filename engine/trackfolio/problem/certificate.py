"""What a bound proves of a portfolio."""

from dataclasses import dataclass

OPTIMAL_GAP = 1e-4


@dataclass(frozen=True)
class Certificate:
    """`gap` is (score - bound) / |score|. It is None if the score is 0 and the bound is not."""

    bound: float
    gap: float | None

    @property
    def optimal(self) -> bool:
        return self.gap is not None and self.gap <= OPTIMAL_GAP


def certify(score: float, bound: float, rounding_error: float) -> Certificate | None:
    """For a lower bound on a score that is known to within `rounding_error`.

    A bound that the portfolio itself beats is a solver's fault, and proves nothing.
    """
    if bound > score + OPTIMAL_GAP * abs(score) + rounding_error:
        return None
    # A relative gap means nothing at zero. This is the only absolute tolerance.
    both_zero = max(abs(score), abs(bound)) <= rounding_error
    if both_zero or bound >= score:
        return Certificate(score, 0.0)
    return Certificate(bound, (score - bound) / abs(score) if score else None)

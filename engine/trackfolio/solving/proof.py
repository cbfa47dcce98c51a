"""What an answer's gap means, in words."""

from trackfolio.model.results import SolveResult

# Past this gap, experience says more of the bound's weakness than of the portfolio's.
UNINFORMATIVE_GAP = 0.1


def in_words(result: SolveResult) -> str:
    """For a result with a portfolio."""
    gap = result.gap
    if result.status == "optimal":
        return "Proved optimal: no portfolio within the mandate is better by more than 0.01%."
    if gap is not None and gap <= UNINFORMATIVE_GAP:
        return f"Certified: no portfolio within the mandate is better by more than {gap:.2%}."
    if gap is None:
        verdict = "There is no bound for this problem in this time, so nothing is proved."
    else:
        verdict = (
            f"The gap of {gap:.0%} is a limit of the proof: the bound is too weak to say how near "
            "the portfolio is to the best."
        )
    if (found := result.agreement) and found.searches > 1:
        verdict += f" {found.agreed} of {found.searches} independent searches ended on this value."
    return verdict

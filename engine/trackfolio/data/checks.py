"""What looks wrong in a market, however it came in: a file, a request or a program."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.calendar import holes, infer_periods_per_year
from trackfolio.data.jumps import Jump, find_jumps
from trackfolio.data.market import Market
from trackfolio.data.names import listing

_EXAMPLES = 5
_ENOUGH_PERIODS = 20
_SHORTEST_STALE_RUN = 10
_JUMPS = {
    "unit": "Jumps by a factor of 100 or 1,000: {}. Check for a change of unit, as from pence to "
    "pounds.",
    "split": "Jumps the size of a split: {}. Check that the prices are adjusted.",
    "spike": "Jumps that the next period undoes: {}. Check for a mistyped price.",
}


def data_warnings(market: Market, held: Collection[str] = ()) -> list[str]:
    """The faults that the numbers show, gravest first, and then what their reader noted.

    Each kind of fault has one warning, with a few examples. The `held` assets come first in them.
    """
    notes = [note.text for note in market.notes if note.concerns(market)]
    return [*faults(market, held), *_filled(market, held), *notes]


def faults(market: Market, held: Collection[str] = ()) -> list[str]:
    """The warnings that follow from the returns and the dates alone."""
    if not market.returns.size:
        return []
    parts = [market]
    if market.benchmark is not None:
        index = Market(("benchmark",), market.benchmark[:, None], None, market.return_type)
        parts.insert(0, replace(index, dates=market.dates))
    levels = []
    jumps = []
    stale: list[tuple[int, str, str]] = []
    for part in parts:
        is_level = _are_levels(part.returns)
        levels += [part.assets[column] for column in np.flatnonzero(is_level)]
        jumps += find_jumps(part, is_level)
        stale += _stale_runs(part)
    return [
        *_wrong_scale(market, levels),
        *_against_the_index(market),
        *_jumps(market, jumps, held),
        *_stale(stale, held),
        *_holes(market),
    ]


def _when(market: Market, row: int) -> str:
    return market.dates[row] if market.dates else f"period {row + 1}"


def _some(examples: Sequence[str]) -> str:
    rest = len(examples) - _EXAMPLES
    return "; ".join(examples[:_EXAMPLES]) + (f"; and {rest:,} more" if rest > 0 else "")


def _are_levels(returns: Floats) -> Flags:
    """No asset gains half its value in every period, nor a tenth in each of many."""
    counts = (~np.isnan(returns)).sum(axis=0)
    least = np.fmin.reduce(returns)
    return np.asarray(
        ((least > 0.5) & (counts > 1)) | ((least > 0.1) & (counts >= _ENOUGH_PERIODS))
    )


def _wrong_scale(market: Market, levels: list[str]) -> Iterator[str]:
    if levels:
        yield (
            f"The returns of {listing(levels)} look like prices or index levels, since each is a "
            "large gain. Give prices as prices; a gain of 1% is a return of 0.01."
        )
    elif market.periods >= _ENOUGH_PERIODS:
        sizes = np.abs(market.returns[-250:, :200])
        sizes = sizes[sizes > 0]
        is_yearly = (infer_periods_per_year(market.dates) or np.inf) < 4
        if len(sizes) and not is_yearly and (usual := np.median(sizes)) > 0.2:
            yield (
                f"The returns, typically {usual:.3g} in size, look like percentages. A gain of 1% "
                "is a return of 0.01."
            )


def _against_the_index(market: Market) -> Iterator[str]:
    """An index moves with the mean of its assets: in the same period, and by about as much."""
    if market.benchmark is None or market.periods < _ENOUGH_PERIODS:
        return
    # Clipped, so that one false price cannot decide it.
    sample = np.clip(market.returns[:, :: len(market.assets) // 200 + 1], -0.25, 0.25)
    mean = np.nansum(sample, axis=1) / np.maximum((~np.isnan(sample)).sum(axis=1), 1)
    index = np.clip(market.benchmark, -0.25, 0.25)
    together = _correlation(mean, index)
    if together > 0.5 and not 1 / 15 < (ratio := market.benchmark.std() / mean.std()) < 15:
        yield (
            f"The benchmark's moves are {ratio:.3g} times those of the assets. Check that not just "
            "one of them is in per cent."
        )
    shifted = {
        "late": _correlation(mean[:-1], index[1:]),
        "early": _correlation(mean[1:], index[:-1]),
    }
    for side, apart in shifted.items():
        if apart > max(abs(together) + 0.2, 3.5 / np.sqrt(market.periods), 0.4):
            yield (
                f"The benchmark seems to be one period {side}: its correlation with the assets is "
                f"{together:.2f}, and {apart:.2f} once it is moved. Check its dates."
            )


def _correlation(first: Floats, second: Floats) -> float:
    if not (np.ptp(first) > 1e-12 and np.ptp(second) > 1e-12):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _jumps(market: Market, jumps: list[Jump], held: Collection[str]) -> Iterator[str]:
    for cause, message in _JUMPS.items():
        found = [jump for jump in jumps if jump.cause == cause]
        found.sort(key=lambda jump: jump.name not in held)
        examples = [
            f"{jump.name!r} at {_when(market, jump.row)} ({jump.growth - 1:+,.0%})"
            for jump in found
        ]
        if examples:
            yield message.format(_some(examples))


def _stale_runs(market: Market) -> Iterator[tuple[int, str, str]]:
    """For each asset whose price stands still for long: the periods, its name, and the words."""
    periods = market.periods
    still = market.returns == 0
    if market.filled is not None:
        still &= ~market.filled
    # Within a day a price often stands still, so a run must also last two weeks.
    shortest = max(_SHORTEST_STALE_RUN, (infer_periods_per_year(market.dates) or 0) / 26)
    shortest = min(shortest, max(periods, 3))
    for column in np.flatnonzero(still.sum(axis=0) >= shortest):
        edges = np.flatnonzero(np.diff(still[:, column], prepend=False, append=False))
        start, stop = edges.reshape(-1, 2)[(edges[1::2] - edges[::2]).argmax()].tolist()
        length = stop - start
        if length < shortest:
            continue
        if length == periods:
            span = f"in all {periods:,} periods"
        else:
            span = f"for {'the last ' * (stop == periods)}{length:,} of {periods:,} periods"
        if start > 0:
            span += f" (since {_when(market, start - 1)})"
        name = market.assets[column]
        yield length, name, f"{name!r} is unchanged {span}"


def _stale(runs: list[tuple[int, str, str]], held: Collection[str]) -> Iterator[str]:
    if runs:
        runs = sorted(runs, key=lambda run: (run[1] not in held, -run[0]))
        yield (
            f"Prices that may be stale: {_some([words for _, _, words in runs])}. Unless it is "
            "cash, such an asset looks safer than it is."
        )


def _holes(market: Market) -> Iterator[str]:
    if found := holes(market.dates):
        examples = [f"{days:,.0f} days before {_when(market, row)}" for row, days in found]
        yield f"The calendar has holes, each of which counts as one period: {_some(examples)}."


def _filled(market: Market, held: Collection[str]) -> Iterator[str]:
    if market.filled is None or not market.filled.any():
        return
    counts = market.filled.sum(axis=0)
    columns = sorted(
        np.flatnonzero(counts), key=lambda c: (market.assets[c] not in held, -counts[c])
    )
    examples = [f"{counts[column]:,} of {market.assets[column]!r}" for column in columns]
    yield f"Some values were missing, and were filled on reading: {_some(examples)}."

"""How far `auto`'s answers lie apart between seeds, on the objectives that are hardest to search.

    python -m benchmarks.seeds [--seconds 3] [--seeds 5]

It takes about a minute and a half on an idle machine.
"""

import argparse
from pathlib import Path
from statistics import mean

from benchmarks.markdown import header, row
from benchmarks.replication import read_market
from trackfolio import Model, solve

NIKKEI = Path(__file__).resolve().parents[2] / "shared" / "data" / "orlib" / "indtrack5.txt"
# A name, the objective and the most assets held.
CASES = [
    ("`worst_case`", {"type": "worst_case"}, 40),
    ("`cvar`", {"type": "cvar"}, 40),
    ("`prospect`, cumulative", {"type": "prospect", "probability_weighting": {}}, 25),
]
BUY_INS = (0.0, 0.01)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.seeds", description=__doc__)
    parser.add_argument("--data", type=Path, default=NIKKEI, help="an OR-Library file")
    parser.add_argument("--seconds", type=float, default=3.0)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    market = read_market(options.data)
    header("Objective", "Held", "Buy-in", "Mean value", "Spread")
    for name, objective, held in CASES:
        for buy_in in BUY_INS:
            values = []
            for seed in range(options.seeds):
                request = {
                    "objective": objective,
                    "constraints": {"max_assets": held, "min_weight": buy_in},
                    "solver": {"time_limit": options.seconds, "seed": seed},
                }
                result = solve(market, Model.model_validate(request))
                if result.objective is None:
                    raise SystemExit(f"{request} gave no portfolio.")
                values.append(result.objective)
            spread = (max(values) - min(values)) / min(map(abs, values))
            row(name, held, f"{buy_in:.0%}", f"{mean(values):.4g}", f"{spread:.1%}")


if __name__ == "__main__":
    main()

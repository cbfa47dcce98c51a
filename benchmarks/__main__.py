"""Speed beside the peers, at scale and as a service. Prints Markdown and draws a plot.

Needs `pip install '.[benchmark]'`, and an idle Linux machine for about a quarter of an hour.
"""

import argparse
from pathlib import Path

from benchmarks import race, scale, service
from benchmarks.replication import read_market
from trackfolio import warm_up
from trackfolio.synthetic import synthetic_market

ROOT = Path(__file__).resolve().parents[1]
NIKKEI = ROOT.parent / "shared" / "data" / "orlib" / "indtrack5.txt"
PARTS = ["peers", "growth", "threads", "fund", "service"]


def run(part: str, options: argparse.Namespace) -> None:
    quick = options.quick
    match part:
        case "peers" if quick:
            race.main(synthetic_market(30, 60), 5, (0.1, 0.5), 2, options.plot)
        case "peers":
            race.main(read_market(options.data), options.held, (0.1, 1, 10, 60), 10, options.plot)
        case "growth":
            scale.growth(*((40, 30, 0.1) if quick else (300, 250, 5)))
        case "threads":
            sizes = [(225, 290), (1000, 500), (3000, 2500)]
            scale.threads(*((sizes[:1], 0.1) if quick else (sizes, 5)))
        case "fund":
            scale.fund(*((600, 100, (1,)) if quick else (3000, 2500, (2, 10, 60))))
        case "service":
            service.report(quick)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=NIKKEI, help="the peers' OR-Library file")
    parser.add_argument("--held", type=int, default=25, help="the most assets that they hold")
    parser.add_argument("--plot", type=Path, default=Path("peers.png"), help="where to draw")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options = parser.parse_args()
    warm_up()
    for part in options.parts:
        print(f"\n## {part}")
        run(part, options)


if __name__ == "__main__":
    main()

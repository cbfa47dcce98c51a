"""One HTML file that holds everything it needs, Plotly included."""

from base64 import b64encode
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

import orjson
from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from trackfolio.data.market import Market
from trackfolio.report.backtest import backtest_report
from trackfolio.report.blocks import MISSING, Chart, Report
from trackfolio.report.solve import solve_report
from trackfolio.report.stress import stress_report
from trackfolio.report.trials import compare_report, frontier_report

REPORTS: dict[str, Callable[[Market, Any, Any], Report]] = {
    "solve": solve_report,
    "backtest": backtest_report,
    "frontier": frontier_report,
    "compare": compare_report,
    "stress": stress_report,
}


def render_page(kind: str, market: Market, spec: Any, result: Any, about: str) -> str:
    """`spec` and `result` are of the kind's classes. `about` names the job."""
    report = REPORTS[kind](market, spec, result)
    blocks = [block for block in report.blocks if block]
    figures = [{"data": b.traces, "layout": b.layout} for b in blocks if isinstance(b, Chart)]
    scripts, policy = _scripts()
    return _template().render(
        report=report,
        facts=[fact for fact in report.facts if fact[1] != MISSING],
        blocks=blocks,
        about=f"{about} · {_describe(market)}",
        # JSON holds "<" only within strings, where its escape keeps a name from closing the tag.
        figures=Markup(orjson.dumps(figures).decode().replace("<", "\\u003c")),
        scripts=scripts if figures else [],
        policy=policy,
    )


def _describe(market: Market) -> str:
    if not market.periods:
        return f"{len(market.assets):,} assets, from a risk model"
    dates = f", {market.dates[0]} to {market.dates[-1]}" if market.dates else ""
    return f"{len(market.assets):,} assets, {market.periods:,} periods{dates}"


def _asset(name: str) -> str:
    return files("trackfolio.report").joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> Template:
    options = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return options.from_string(_asset("page.html"))


@cache
def _scripts() -> tuple[list[Markup], str]:
    """The scripts, and a policy that lets these alone run and lets nothing reach the network."""
    from plotly.offline import get_plotlyjs

    scripts = [get_plotlyjs(), _asset("page.js")]
    hashes = " ".join(
        f"'sha256-{b64encode(sha256(s.encode()).digest()).decode()}'" for s in scripts
    )
    policy = (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    return [Markup(script) for script in scripts], policy

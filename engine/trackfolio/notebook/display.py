"""The head of a job's report, short enough for a notebook's cell or a terminal."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape

from trackfolio.report.blocks import MISSING, Report, Table

MOST_ROWS = 10


def as_text(report: Report, table: Table | None) -> str:
    lines = [report.title, *_aligned(_facts(report), text=(0, 1))]
    lines += [f"Warning: {warning}" for warning in report.warnings]
    if table is not None:
        table = _shortened(table)
        lines += ["", *_aligned([table.columns, *table.rows], table.text), table.note]
    return "\n".join(lines).rstrip()


def as_html(report: Report, table: Table | None) -> str:
    """With no colours or scripts, so that it suits any notebook and its theme."""
    facts = "".join(_row(fact, "td", text=(0,)) for fact in _facts(report))
    parts = [f"<h4>{escape(report.title)}</h4>", f"<table>{facts}</table>"]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in report.warnings]
    if table is not None:
        table = _shortened(table)
        head = _row(table.columns, "th", table.text)
        body = "".join(_row(row, "td", table.text) for row in table.rows)
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        parts.append(f"<p>{escape(table.note)}</p>")
    return "\n".join(parts)


def _facts(report: Report) -> list[Sequence[str]]:
    return [fact for fact in report.facts if fact[1] != MISSING]


def _shortened(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    return replace(table, rows=table.rows[:MOST_ROWS], note=f"The first {MOST_ROWS} rows.")


def _row(cells: Sequence[str], tag: str, text: Sequence[int]) -> str:
    """The columns in `text` are set flush left, and the numbers flush right."""
    sides = ["left" if column in text else "right" for column in range(len(cells))]
    html = (
        f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(html)}</tr>"


def _aligned(rows: Sequence[Sequence[str]], text: Sequence[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if column in text else '>'}{width}" for column, width in enumerate(widths)]
    return ["  " + "  ".join(map(format, row, formats)).rstrip() for row in rows]

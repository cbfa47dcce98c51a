"""Prints Markdown tables, a row as soon as it is known."""


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: object, text_columns: int = 1) -> None:
    print()
    row(*titles)
    row(*["---"] * text_columns, *["---:"] * (len(titles) - text_columns))

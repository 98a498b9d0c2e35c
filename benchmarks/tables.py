"""Markdown tables, as the docs hold them."""


def print_table(headings, rows):
    """Rows are printed as they come, since some take minutes."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()

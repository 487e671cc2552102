"""Status, events, warnings and decisions as sentences: one voice for the terminal, the page and the report."""

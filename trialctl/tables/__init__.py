"""Bytes to cells: encodings, delimiters, workbooks, numbers, dates and headings. Knows nothing of trials."""

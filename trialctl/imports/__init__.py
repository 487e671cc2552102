"""Cells to observations, and telling a repeat from new data. No database."""

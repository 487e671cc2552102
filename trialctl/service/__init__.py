"""The public Database and Trial: one use, one transaction."""

"""Statistics that need NumPy or SciPy. Nothing here is imported until it is used."""

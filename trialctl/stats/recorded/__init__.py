"""The model and a design, tried on recorded values."""

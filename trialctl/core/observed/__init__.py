"""What was observed: values, or units on a clock, with their corrections. It knows nothing of any test."""

"""The threshold test: its inference, the fit of its model, and its planning, which ``planner`` gathers."""

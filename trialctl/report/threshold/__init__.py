"""The threshold test's part of a report, and its plans, advice, fits and replays as documents."""

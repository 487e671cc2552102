"""The rules of a trial: design, values, stopping, events. No I/O and no clock."""

"""The choice of a design: ``recommend`` tunes the double scheme, and ``advise`` looks at every scheme."""

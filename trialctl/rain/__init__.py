"""Daily records to episodes. Nothing else knows about weather."""

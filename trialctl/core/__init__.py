"""The method and the trail. No prose beyond errors, no I/O and no clock."""

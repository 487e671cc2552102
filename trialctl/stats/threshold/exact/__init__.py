"""The laws of the sizes and the published rule's error rates, without simulation."""

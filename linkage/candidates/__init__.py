"""Which pairs are worth comparing, and what is lost with the others."""

"""Tables to totals."""

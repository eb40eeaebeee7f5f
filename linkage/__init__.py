"""Lists to cases. Internal: programs use `undercount.run`."""

"""The study file: one module per group of keys, and the loader."""

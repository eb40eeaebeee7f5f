"""Draws of whole linkages from the model."""

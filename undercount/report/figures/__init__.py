"""Figures, drawn once as plain shapes and written as SVG and as PNG.

A plotting library takes longer to draw these few figures than the whole analysis takes to run.
"""

"""Scans: the points, their evaluation in chunks, and the files that hold them."""

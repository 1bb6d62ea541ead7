"""Gauss collocation on an adaptive mesh, with an arc for each smooth mode of the equations."""

"""Pontryagin's conditions where each inequality is either active on an arc, or not."""

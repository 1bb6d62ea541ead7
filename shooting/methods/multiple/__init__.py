"""Shooting from many nodes at once."""

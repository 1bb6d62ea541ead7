"""Integrating a system across its switches, on any back end."""

"""Optimal control: exact arcs from a direct start, or the direct solution itself."""

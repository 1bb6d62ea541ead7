"""A strict stand-in for diffeqpy 2.6, which enforces the traps read from its and Julia's sources.

Passing on it shows agreement with that reading, not with Julia.
"""

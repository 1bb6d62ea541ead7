"""Infinite intervals: solving on longer and longer cuts, until the answer stands still."""

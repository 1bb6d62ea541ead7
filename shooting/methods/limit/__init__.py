"""The exact limit ε = 0, of kinked Lagrangians and of control problems, by way of smoothed ones."""

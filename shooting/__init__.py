"""How a boundary-value problem is solved."""

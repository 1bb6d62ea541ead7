"""SymPy expressions: their kinks, their derivatives, and numerical functions made of them."""

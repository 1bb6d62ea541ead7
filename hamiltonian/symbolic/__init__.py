"""SymPy expressions: their kinks, their derivatives, and numerical functions made of them."""

from hamiltonian.moved import keep_old_names

keep_old_names(__name__)

"""The swimmer's solution from exact arcs, over arrays of parameters.

All of it is in the clock s = 1 − u, u = √(1 − t), with b = βu. Every function is analytic in the
parameters and compares real parts only, so a complex step gives exact derivatives.
"""

"""What is learnt from one solution or several: limits, branches, sensitivities, shots."""

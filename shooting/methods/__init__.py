"""The ways to solve a problem, and the Newton, continuation and guesses that they share."""

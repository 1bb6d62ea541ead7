"""Walking along a branch of solutions, whichever way its parameter goes."""

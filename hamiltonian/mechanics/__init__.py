"""From a Hamiltonian, a Lagrangian or a control problem to equations of motion."""

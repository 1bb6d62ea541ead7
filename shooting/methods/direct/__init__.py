"""Control problems as nonlinear programs, by CasADi and IPOPT: a first path, or a last resort."""

"""Map the swimmer over α and ε, and find where it stops swimming."""

import numpy as np

import hamshoot as hs

table = hs.scan(hs.Swimmer(), alpha=np.geomspace(1e-5, 0.1, 161), epsilon=np.geomspace(1e-6, 1, 49))
hs.save(hs.plot(table, panels="cost,inaccuracy,work,x0,t1,t2"), "phase_diagram.png")

swims = table.t1.notnull().any("epsilon")
print(f"{int((table.status == 'ok').sum())} points solved")
print(f"the largest alpha with a swim arc is {float(table.alpha[swims].max()):.5f}")

"""What it costs to start in the wrong place, and how fast a wrong q′(0) is punished."""

import numpy as np

import hamshoot as hs

swimmer = hs.Swimmer(alpha=1e-3, epsilon=0.01)
table = hs.scan(swimmer, x0=np.linspace(0, 0.5, 501), derivatives=True, out="start_sensitivity.csv")
best = table.sel(x0=table.cost.idxmin())
print(f"the cost is least at x0 = {float(best.x0):.3f}, where dF/dx0 = {float(best.dcost_dx0):.0e}")

solution = hs.solve(swimmer)
print(f"an error in q'(0) grows by 10^{hs.log10_amplification(solution):.1f}")
for offset, shot in zip([1e-6, 1e-12], hs.fan(solution, [1e-6, 1e-12]), strict=True):
    print(f"off by {offset:g}, a shot escapes at t = {shot.escape_time:.3f}")

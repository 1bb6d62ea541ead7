"""The swimmer's Pareto front where speed and diffusivity are limited, beside the unlimited one."""

from pathlib import Path

import numpy as np

import hamshoot as hs

swimmer = hs.load_problem(Path(__file__).with_name("limited_swimmer.toml"))
table = hs.scan(swimmer, alpha=np.geomspace(1e-7, 0.01, 36), derivatives=True)
work = table.dcost_dalpha  # since the cost is the least of V + αW
inaccuracy = table.cost - table.alpha * work

figure = hs.plot(hs.pareto_front(max_work=float(work.max())))
(axes,) = figure.axes
axes.plot(work, inaccuracy, "k--")
axes.legend(["unlimited", "limited"], frameon=False, prop=axes.xaxis.label.get_fontproperties())
hs.save(figure, "limited_front.png")
print(f"at W = {float(work.max()):.1f}, the limits leave V = {float(inaccuracy.min()):.4f}")

"""Example 3.3 of Sharma, Badshah and Gupta (2017): the latent period brings oscillations."""

from pathlib import Path

import continuation as ct

model = ct.load_model("siri_delay")
endemic = ct.continue_equilibria(model, {"tau": (0, 15)})
(hopf,) = endemic.special("hopf")
cycles = ct.continue_cycles(hopf, {"tau": (0, 15)}, mark={"tau": [10]})
boundary = ct.continue_bifurcation(hopf, {"tau": (0, 60), "h": (2, 8)})

for name, branch in {"endemic": endemic, "cycles": cycles, "hopf": boundary}.items():
    print(branch)
    ct.save(branch, Path(__file__).with_name(f"siri_delay_{name}.h5"))

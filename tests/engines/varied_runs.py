"""Runs unlike the build's samples. Prints the kernels that the build left out."""

import json
import pkgutil
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np

import fritl_bridge as fb
from fritl_bridge.stats import machine_code
from fritl_bridge.stats.compiled import KERNELS

CASES = Path(__file__).parent.parent / "cases"
OPTIONS = {
    "lagged": {"lags": 1},
    "short-panel": {"cluster": "person", "time": "wave", "lags": 1},
    "censored": {"censored": {"days": "died"}},
    "counted-rows": {"weights": "people"},
    "likert": {},
    "mostly-zero": {},
    "three-arms": {"knowledge": {"randomized": ["feed"]}},
    "instrument": {"model": "linear", "n_jobs": 2},
}

warnings.simplefilter("ignore", fb.FritlWarning)
for name, options in OPTIONS.items():
    result = fb.fritl(CASES / f"{name}.csv", **options)
    result.effect(*result.variables[-2:])
    result.sample(10)
data, truth = fb.simulate(variables=6, latent_ratio=0.5, faults=["skewed", "stray"], seed=3)
fb.fritl(data.astype(np.float32)).questions()
fb.fritl(np.asfortranarray(data), preset="paper")
fb.check(data, truth)
columns = data.to_numpy(copy=True)
columns.flags.writeable = False
fb.independence_test(columns[:, 0], np.arange(len(columns)))

for module in pkgutil.walk_packages(fb.__path__, "fritl_bridge."):
    if "stats.compiled" in Path(module.module_finder.find_spec(module.name).origin).read_text():
        import_module(module.name)
folder = machine_code.folder_of(machine_code.level_in_use())
names = {k: f"{k.__module__.rpartition('.')[2]}.{k.__name__}" for k in KERNELS}
report = {
    "package": fb.__file__,
    "compiled": [f"{names[k]}{types}" for k in KERNELS for types in k.stats.cache_misses],
    "not shipped": [name for name in names.values() if not any(folder.glob(f"{name}-*"))],
}
print(json.dumps(report))

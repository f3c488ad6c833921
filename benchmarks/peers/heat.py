"""magnelPy's slab and protected steel."""

import functools
import time
from types import SimpleNamespace

import numpy as np
from magnelPy.SFE import FireCurve, ThermalTools
from magnelPy.SFE.Capacity import EC3
from magnelPy.SFE.MaterialProperties import SFRM


def slab(moisture_pct, depth_mm):
    start, found = time.perf_counter(), []
    for moisture, depth in zip(moisture_pct, depth_mm, strict=True):
        try:
            table = ThermalTools.EC_concreteSlab_ISO834(0.2, 120, [120], moisture)
        except UnboundLocalError as error:  # on its last line, with the result complete
            table = error.__traceback__.tb_next.tb_frame.f_locals["out"]
        found.append(np.interp(depth / 1000, table.index, table[120]))
    return {"seconds": (time.perf_counter() - start) / len(found), "values": np.array(found)}


def steel(insulation_mm, insulation_eps, end_min, step_s, together):
    def solve(thickness_mm, quantiles):
        times_s = np.arange(0, 60 * end_min + step_s, step_s)
        gas_c = np.array(FireCurve.EuroCodeParametric(times_s / 60, 0.04, 800))
        properties = {"cp": SFRM.cp, "rho": SFRM.rho, "k": SFRM.ki}
        layers = [
            SimpleNamespace(**{name: functools.partial(of, eps=eps) for name, of in properties.items()})
            for eps in quantiles
        ]
        history = EC3.Temperature_LumpedMass_Protected_UserDef(
            gas_c, times_s, 87.8, layers, np.divide(thickness_mm, 1000), len(layers)
        )
        return np.atleast_2d(history).max(axis=1)

    start = time.perf_counter()
    batches = (
        [(insulation_mm, insulation_eps)] if together else zip(np.c_[insulation_mm], np.c_[insulation_eps], strict=True)
    )
    found = np.concatenate([solve(*batch) for batch in batches])
    return {"seconds": (time.perf_counter() - start) / len(found), "values": found}

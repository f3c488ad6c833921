"""A pinned column in OpenSees, loaded first and then heated on two opposite faces.

Its thermal element tells the concrete that every fibre has been at 1000 °C, so a fibre loses nearly all its strength
once it starts to cool. To go on through cooling, ordinary materials get their hot properties step by step instead.
"""

import itertools
import os
import time

import numpy as np
import openseespy.opensees as ops

_ELEMENTS, _HALVINGS = 10, 6
_ALL = range(1, _ELEMENTS + 1)
_ALGORITHMS = ("Newton", "KrylovNewton", "NewtonLineSearch")


def with_thermal_materials(column, fibres, times_min, y_mm, temperatures_c):
    """`temperatures_c` has a value at each of nine `y_mm`, at each time."""

    def section():
        ops.uniaxialMaterial("Concrete02Thermal", 1, -column["fc_mpa"], -0.0025, -0.05, -0.02, 0.1, 0.01, 10.0)
        ops.uniaxialMaterial("Steel01Thermal", 2, float(column["fy_mpa"]), 200_000.0, 0.001)
        ops.section("FiberThermal", 1)
        for material, kind in enumerate(("concrete", "steel"), 1):
            for y, area in fibres[kind]:
                ops.fiber(y, 0.0, area, material)

    def heat(values):
        ops.remove("loadPattern", 2)
        ops.pattern("Plain", 2, 2)
        profile = np.column_stack([np.maximum(values - 20, 1e-3), y_mm]).ravel().tolist()
        for element in _ALL:
            ops.eleLoad("-ele", element, "-type", "-beamThermal", *profile)

    start = time.perf_counter()
    _build(column, section, "dispBeamColumnThermal")
    return _follow(column, times_min, np.array(temperatures_c), heat, start)


def with_updated_materials(column, materials, times_min):
    """Each material has its `kind`, its `fibres`, and a list over time for each of its `parameters`."""
    named = [(tag, name) for tag, each in enumerate(materials, 1) for name in each["parameters"]]
    table = np.transpose([values for each in materials for values in each["parameters"].values()])

    def section():
        for tag, each in enumerate(materials, 1):
            first = {name: values[0] for name, values in each["parameters"].items()}
            if each["kind"] == "concrete":
                curve = (first[name] for name in ("fc", "epsco", "fcu", "epscu"))
                ops.uniaxialMaterial("Concrete01", 1000 + tag, *curve)
            else:
                ops.uniaxialMaterial("ElasticPP", 1000 + tag, first["E"], first["Fy"] / first["E"])
            ops.uniaxialMaterial("InitStrainMaterial", tag, 1000 + tag, 0.0)
        ops.section("Fiber", 1)
        for tag, each in enumerate(materials, 1):
            for y, area in each["fibres"]:
                ops.fiber(y, 0.0, area, tag)

    def heat(values):
        for number, value in enumerate(values.tolist(), 1):
            ops.updateParameter(number, value)

    start = time.perf_counter()
    _build(column, section, "dispBeamColumn")
    for number, (tag, name) in enumerate(named, 1):
        ops.parameter(number)
        for element in _ALL:
            ops.addToParameter(number, "element", element, "material", str(tag), name)
    return _follow(column, times_min, table, heat, start)


def _build(column, section, kind):
    ops.wipe()
    ops.logFile(os.devnull, "-noEcho")
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for node in range(_ELEMENTS + 1):
        ops.node(node + 1, column["length_mm"] * node / _ELEMENTS, 0.0)
    ops.fix(1, 1, 1, 0)
    ops.fix(_ELEMENTS + 1, 0, 1, 0)
    section()
    ops.geomTransf("Corotational", 1)
    ops.beamIntegration("Legendre", 1, 1, 2)
    for element in _ALL:
        ops.element(kind, element, element, element + 1, 1, 1)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-3, 50)
    ops.algorithm(_ALGORITHMS[0])


def _load(column):
    force_n = 1000.0 * column["load_kn"]
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(1, 0.0, 0.0, -force_n * column["eccentricity_mm"])
    ops.load(_ELEMENTS + 1, -force_n, 0.0, force_n * column["eccentricity_mm"])
    ops.integrator("LoadControl", 0.1)
    ops.analysis("Static")
    if ops.analyze(10):
        raise RuntimeError("OpenSees could not load the cold column")
    ops.loadConst("-time", 0.0)
    ops.timeSeries("Constant", 2)


def _converges(algorithm):
    ops.algorithm(algorithm)
    return ops.analyze(1) == 0


def _follow(column, times_min, table, heat, start):
    """`heat` applies a row of `table`. It ends where halved steps find no equilibrium."""
    _load(column)
    reached, deflections_mm = [0.0], [abs(ops.nodeDisp(_ELEMENTS // 2 + 1, 2))]
    for (before, first), (after, second) in itertools.pairwise(zip(times_min, table, strict=True)):
        step = after - before
        while reached[-1] < after and step > (after - before) / 2**_HALVINGS:
            then = min(reached[-1] + step, after)
            heat(first + (then - before) / (after - before) * (second - first))
            if any(map(_converges, _ALGORITHMS)):
                reached.append(then)
                deflections_mm.append(abs(ops.nodeDisp(_ELEMENTS // 2 + 1, 2)))
            else:
                step /= 2
        if reached[-1] < after:
            break
    return {"seconds": time.perf_counter() - start, "times_min": reached, "deflection_mm": deflections_mm}

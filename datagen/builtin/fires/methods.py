"""The fire curves, the room that gives them, and the choice among them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...models.declaration import Method, Settings
from ...physics.fires import NOMINAL_FIRES, TabulatedFire
from ..idle import chosen, no_fire_face
from .room_inputs import CURVES_OF, ROOM_FIRES

_MOST_POINTS = 25
_SYMBOLS = "θg is the gas temperature in °C, and t the time in min."
_BURNING = "qf = fire_load_mj_m2 × combustion_efficiency"
_COVERS = "L / spread_speed_m_s < qf / heat_release_mw_m2"

ROOM = Method(
    "The room",
    "EN 1991-1-2 Annex A",
    (
        "Af = length_m × width_m",
        "At = 2 Af + 2 (length_m + width_m) × height_m",
        "h = min(window_height_m, height_m)",
        "Av = open_share × window_width_m × h",
        "O = Av √h / At",
    ),
    "Af is the floor area, At the total area with its openings, and Av the open area, all in m². O is the opening "
    "factor in m^½.",
)

PARAMETRIC = Method(
    "Parametric fire",
    "EN 1991-1-2 Annex A, Eq. A.1 to A.11",
    (
        "qt = qf × Af / At",
        "Γ = (O / b)² / (0.04 / 1160)²",
        "tv = 0.0002 qt / O;  tlim = growth_time_min / 60;  tmax = max(tv, tlim)",
        "If tv ≥ tlim, ventilation controls the fire: Γh = Γ",
        "Else the fuel does: Γh = k (Olim / b)² / (0.04 / 1160)², with Olim = 0.0001 qt / tlim",
        "k = max(1 + (O − 0.04) / 0.04 × (qt − 75) / 75 × (1160 − b) / 1160, 0) if O > 0.04, qt < 75 and "
        "b < 1160; else k = 1",
        "Up to tmax: θg = 20 + 1325 (1 − 0.324 exp(−0.2 Γh t) − 0.204 exp(−1.7 Γh t) − 0.472 exp(−19 Γh t))",
        "After it: θg = max(θmax − r Γ (t − tmax), 20), with r = min(max(250 (3 − Γ tv), 250), 625)",
    ),
    "Times are in hours here. θg is the gas temperature in °C, θmax that at tmax, and b is thermal_inertia. O and "
    f"Af / At are the room's, and {_BURNING}. If opening_factor is given, they are instead opening_factor, floor_ratio "
    "and fire_load_mj_m2. The fire ends when the gas is back at 20 °C.",
)

TRAVELLING = Method(
    "Travelling fire",
    "Alpert's ceiling jet, as in SFEPRAPY, but burning exactly its fuel",
    (
        f"{_BURNING};  tb = qf / heat_release_mw_m2",
        "front = min(v t, L);  rear = min(max(v (t − tb), 0), L)",
        "Q = 1000 × heat_release_mw_m2 × W × (front − rear)",
        "r = |x − (front + rear) / 2|",
        "If r > 0.18 z: θg = min(20 + 5.38 (Q / r)^(2/3) / z, near_field_c)",
        "Else: θg = min(20 + 16.9 Q^(2/3) / z^(5/3), near_field_c)",
    ),
    "Times are in s here, lengths in m, the heat release Q in kW and the gas temperature θg in °C. L is the longer of "
    "length_m and width_m, W the shorter, and v is spread_speed_m_s. The member is at x = position_m, or else "
    "position_share × L, and z = member_height_m, or else height_m, above the fuel. Each place burns for tb, so the "
    "fire ends at L / v + tb. Ventilation has no effect.",
)

DIN = Method(
    "Natural fire of the German annex",
    "DIN EN 1991-1-2/NA Annex AA, second-hand from SFEPRAPY",
    (
        f"{_BURNING};  E = qf Af;  E0 = 1300 Af",
        "Q = heat_release_factor × min(1.21 Av √h, 0.25 Af); ventilation controls the fire if the first is the less",
        "t1 = tα √Q;  t2 = t1 + max(0.7 E0 / Q − t1 / 3, 1);  t3 = t2 + 0.6 E0 / Q",
        "Ventilation control: θ1 = 1175 − 8.75 / O − 0.1 b;  θ2 = min(2175 + (0.004 b − 17) / O − 0.4 b, 1340);  "
        "θ3 = 1060 − 5 / O − 0.16 b",
        "Fuel control: θ1 = min(20 + 24000 k, 980);  θ2 = min(20 + 33000 k, 1340);  θ3 = min(20 + 16000 k, 660)",
        "k = (Q² / (Av √h (At − Av) b))^(1/3)",
        "s = 0.7 E / Q − t1 / 3",
        "If s > 0: t2x = t1 + s;  θ2x = θ1 + (θ2 − θ1) √(s / (t2 − t1))",
        "Else: t2x = (2.1 E tα²)^(1/3);  θ2x = 20 + (θ1 − 20) (t2x / t1)²",
        "t3x = t2x + 0.6 E / Q;  θ3x = min(θ3 ln(1 + t3x / 60) / ln(1 + t3 / 60), 20 + 0.9 (θ2x − 20))",
        "t1x = min(t1, tα √(0.0078 At + 0.378 Av √h), t2x);  θ1x = θ1 if t1x < t2x, else θ2x",
        "Up to t1x: θg = 20 + (θ1x − 20) (t / t1x)²",
        "Up to t2x: θg = θ1x + (θ2x − θ1x) √((t − t1x) / (t2x − t1x))",
        "After it: θg = max(θ2x + (θ3x − θ2x) √((t − t2x) / (t3x − t2x)), 20)",
    ),
    "Times are in s here, the heat release Q in MW, and temperatures in °C, with θ1 to θ3 at least 20. tα is "
    "growth_constant_s, and b is thermal_inertia. Points 1 to 3 are those of a fire of 1300 MJ/m², and those with an x "
    "are this fire's. It ends when the gas temperature θg is back at 20 °C.",
)


def _choice(curve: str, scope: str) -> Method:
    return Method(
        f"Choice between a {curve} and a travelling fire",
        "SFEPRAPY",
        (_BURNING, f"The fire is the {curve} one if {_COVERS}, {scope}", "Otherwise it travels"),
        "L is the longer of length_m and width_m. The first condition says that the fire covers the floor before any "
        "of it burns out. The choice is made for each row.",
    )


_CHOICES = {
    "auto": _choice("parametric", "0.01 < O ≤ 0.2 and 50 ≤ qf Af / At ≤ 1000"),
    "auto_din": _choice("DIN", "0.125 ≤ Av / Af ≤ 0.5 and 100 ≤ qf ≤ 1300"),
}
_CURVES = {
    "iso834": Method("Standard fire, ISO 834", "EN 1991-1-2, Eq. 3.4", ("θg = 20 + 345 log10(8 t + 1)",), _SYMBOLS),
    "astm_e119": Method(
        "Standard fire, ASTM E119",
        "Lie's fit to the points of ASTM E119",
        ("θg = 20 + 750 (1 − exp(−3.79553 √(t / 60))) + 170.41 √(t / 60)",),
        _SYMBOLS,
    ),
    "hydrocarbon": Method(
        "Hydrocarbon fire",
        "EN 1991-1-2, Eq. 3.6",
        ("θg = 20 + 1080 (1 − 0.325 exp(−0.167 t) − 0.675 exp(−2.5 t))",),
        _SYMBOLS,
    ),
    "parametric": PARAMETRIC,
    "travelling": TRAVELLING,
    "din": DIN,
}


def of_fire(known: Settings, named: Sequence[str] = (*NOMINAL_FIRES, "parametric", *ROOM_FIRES)) -> Iterator[Method]:
    """Those of the option `fire`. Where it varies, they are those of all that are `named`."""
    if no_fire_face(known)[1]:
        return
    for fire in chosen(known, "fire", named):
        if not isinstance(fire, str):
            yield _tabulated(fire)
            continue
        if fire in (*_CHOICES, "din") or (fire == "parametric" and "opening_factor" not in known):
            yield ROOM
        if fire in _CHOICES:
            yield _CHOICES[fire]
        yield from (_CURVES[curve] for curve in CURVES_OF.get(fire, (fire,)))


def of_furnace(known: Settings) -> list[Method]:
    """Those of the option `rating_fire`."""
    return [_CURVES[fire] for fire in chosen(known, "rating_fire", NOMINAL_FIRES)]


def _tabulated(fire: TabulatedFire) -> Method:
    count, remark = len(fire.times_min), "The gas temperature θg follows straight lines between the table's points."
    shown = np.arange(count)
    if count > _MOST_POINTS:
        shown = np.union1d(np.linspace(0, count - 1, _MOST_POINTS - 1).astype(int), fire.temperatures_c.argmax())
        remark += f" Of its {count:,} points, {len(shown)} are listed here, with the hottest among them."
    points = zip(fire.times_min[shown].tolist(), fire.temperatures_c[shown].tolist(), strict=True)
    return Method("Tabulated fire", "The study's own", (), remark, (("t [min]", "θg [°C]"), *points))

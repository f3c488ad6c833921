import pytest

from datagen.units import unit_of


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("stress_n_mm2", "N/mm²"),
        ("area_mm2", "mm²"),
        ("load_kn_per_m", "kN/m"),
        ("factor_per_m", "1/m"),
        ("k_kn_mm", ""),
    ],
)
def test_the_end_of_a_compound_unit_is_not_taken_for_all_of_it(name, unit):
    assert unit_of(name) == unit

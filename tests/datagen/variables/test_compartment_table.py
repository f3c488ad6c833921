"""Cells of a table of compartments that could be read as another number."""

import pytest

from datagen import Variable
from datagen.tables import read_table
from datagen.variables.compartment_table import Uses, read_building


@pytest.fixture
def moisture(write):
    def read(table):
        declared = {"moisture_pct": Variable(dist="normal", mean=2, cov=0.1)}
        building = read_building(read_table(write("rooms.csv", table)), declared, None, [], Uses(list(declared)))
        return building.compartments["One"].random["moisture_pct"]

    return read


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("moisture_pct.cov", "0.3"),
        ("moisture_pct.cov", "30%"),
        ("cov moisture_pct", "0.3"),
        ("cov moisture_pct", "30%"),
        ("moisture_pct.cov [%]", "30"),
    ],
)
def test_the_cov_of_a_variable_in_percent_is_a_share(moisture, column, cell):
    assert moisture(f"name,floor_area_m2,{column}\nOne,10.5,{cell}\n").cov == 0.3

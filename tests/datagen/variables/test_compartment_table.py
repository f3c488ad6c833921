"""Cells of a table of compartments that could be read as another number."""

import pytest

from datagen import InputError, Variable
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


LISTS = "name;floor_area_m2;moisture_pct.dist;moisture_pct.values\nOne;{};discrete;{}\n"


@pytest.mark.parametrize(("area", "cell", "values"), [("10.5", "2, 3", [2, 3]), ("10,5", "1,5 3", [1.5, 3])])
def test_a_list_is_parted_by_spaces(moisture, area, cell, values):
    assert moisture(LISTS.format(area, cell)).values == values


@pytest.mark.parametrize(("area", "cell"), [("10", "2,3"), ("10.5", "2,3"), ("10.5", "1,000 2,000")])
def test_a_comma_that_may_be_no_decimal_sign_is_refused(moisture, area, cell):
    with pytest.raises(InputError, match="Part a list with spaces"):
        moisture(LISTS.format(area, cell))

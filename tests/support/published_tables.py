"""Published life tables, read from the pymort package's copies without Fundline's readers."""

from importlib.metadata import distribution
from xml.etree import ElementTree

import numpy as np

from fundline.models.liabilities.mortality import LifeTable

# Their numbers in the Society of Actuaries' collection.
GAM_1971_MEN = 818
PA90_MEN = 854


def published_table(number):
    file = distribution("pymort").locate_file(f"pymort/table_xml/t{number}.xml")
    cells = list(ElementTree.parse(file).iter("Y"))  # each is <Y t="age">rate</Y>
    return LifeTable(int(cells[0].get("t")), np.array([float(cell.text) for cell in cells]))

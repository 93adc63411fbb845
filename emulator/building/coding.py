"""The code that a scenario asks for."""

import math
from pathlib import Path

import numpy as np

from emulator.common.errors import InputError
from emulator.inputs.spreadsheet import Spreadsheet, named_columns
from emulator.phy.coding import Curve, ErrorModel, Nist, Shannon
from emulator.scenario.schema import Scenario

_COLUMNS = {"sinr_db": ("sinrdb", "snrdb"), "error_rate": ("errorrate", "per", "fer", "bler")}


def error_model(scenario: Scenario) -> ErrorModel:
    """Of a radio with 802.11p's frames. The sidelink's own code hangs on its grid."""
    if scenario.coding == "nr":
        raise InputError(
            f'{scenario.name}: radio.coding = "nr" needs the sidelink\'s grid: access.method = '
            '"sidelink", or scheduler.algorithm = "neighbours". Otherwise set it to "802.11p".'
        )
    if scenario.coding == "shannon":
        return Shannon(scenario.radio.bandwidth_mhz)
    return Nist() if scenario.coding == "802.11p" else read_curve(Path(scenario.coding))


def read_curve(path: Path) -> Curve:
    sheet, columns = named_columns(path, _COLUMNS, "radio.coding")
    points: dict[float, float] = {}
    for line, cells in sheet.rows(max(columns) + 1):
        sinr_db, error_rate = (_number(sheet, cells[column], line) for column in columns)
        if not 0 <= error_rate <= 1:
            raise sheet.fault(line, f"the error rate {error_rate:g} is no share from 0 to 1.")
        if points.setdefault(sinr_db, error_rate) != error_rate:
            raise sheet.fault(line, f"{sinr_db:g} dB has two error rates. A file holds one curve.")
    if len(points) < 2:
        raise InputError(f"{path}: a curve needs two points or more, and this has {len(points)}.")
    sinr_db_, errors = np.array(sorted(points.items())).T
    if errors[-1] > errors[0]:
        raise InputError(f"{path}: its error rate rises with the SINR. Is it a rate of success?")
    return Curve(sinr_db_, errors)


def _number(sheet: Spreadsheet, cell: str, line: int) -> float:
    """No number here has thousands, so a comma in one is its decimal mark."""
    cell = cell.strip().replace("\u2212", "-")
    try:
        value = float(cell.removesuffix("%").replace(",", ".")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise sheet.fault(line, f"'{cell}' is not a finite number.")
    return value

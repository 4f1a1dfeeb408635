import os

import cellc
import pytest

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
os.environ["MPLBACKEND"] = "Agg"

CAPACITOR = """
import "parts/cycler"
set Q_nom = 1 A*h
set V_min = 3 V
set V_max = 4.2 V
param C: F = 3600 F
param R: Ohm = 0.1 Ohm
param R_twice: Ohm = 2 * R
state U: V = 4 V
C * d/dt U = -I
let V = U - R_twice / 2 * I
let T = 300 K
"""


@pytest.fixture(scope="session")
def capacitor():
    """3600 F at 4 V, behind 0.1 Ohm."""
    return cellc.compile(CAPACITOR)


@pytest.fixture(scope="session")
def spm():
    return cellc.compile("spm", params="chen2020")

"""PyBaMM's names for the common outputs."""

from types import MappingProxyType

TIMES = {"Time [s]": 1.0, "Time [min]": 60.0, "Time [h]": 3600.0}

NAMES = {
    "Voltage [V]": "V",
    "Terminal voltage [V]": "V",
    "Battery voltage [V]": "V",
    "Current [A]": "I",
    "Power [W]": "P",
    "Discharge capacity [A.h]": "Q",
    "Discharge energy [W.h]": "E",
    "Volume-averaged cell temperature [K]": "T_mean",
    "X-averaged cell temperature [K]": "T",
    "Cell temperature [K]": "T",
    "Electrolyte concentration [mol.m-3]": "c_e",
    "Electrolyte potential [V]": "phi_e",
    "Electrolyte current density [A.m-2]": "i_e",
    "Current collector current density [A.m-2]": "i_cell",
    "Negative SEI thickness [m]": "L_sei",
    "X-averaged negative SEI thickness [m]": "L_sei_mean",
    "Total capacity lost to side reactions [A.h]": "lithium_lost",
    "Loss of lithium inventory [%]": "LLI",
    "X-averaged negative electrode porosity": "pores_n",
}
for k, side in (("n", "negative"), ("p", "positive")):
    NAMES |= {
        f"{side.title()} electrode potential [V]": f"phi_s_{k}",
        f"{side.title()} current collector potential [V]": f"phi_c{k}",
        f"{side.title()} particle concentration [mol.m-3]": f"particle_{k}.c",
        f"{side.title()} particle surface concentration [mol.m-3]": f"c_surf_{k}",
        f"X-averaged {side} particle surface concentration [mol.m-3]": f"c_surf_mean_{k}",
        f"{side.title()} electrode reaction overpotential [V]": f"eta_{k}",
        f"{side.title()} electrode interfacial current density [A.m-2]": f"j_{k}",
        f"X-averaged {side} electrode active material volume fraction": f"active_{k}",
        f"Loss of active material in {side} electrode [%]": f"LAM_{k}",
    }

PYBAMM_NAMES = MappingProxyType(NAMES)
"""Each of PyBaMM's names for an output that works, with cellc's own."""


def own_name(name: str) -> str:
    return NAMES.get(name, name)

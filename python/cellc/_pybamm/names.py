"""The parameters that mean the same in PyBaMM and in cellc."""

from typing import NamedTuple


class Same(NamedTuple):
    """`takes` has the arguments of PyBaMM's function, and `keeps` those that cellc's has."""

    key: str
    name: str
    unit: str = ""
    takes: str = ""
    keeps: str = ""


HEAT = "heat transfer coefficient [W.m-2.K-1]"
SIDES = (("n", "Negative"), ("p", "Positive"))

CELL = [
    Same("Nominal cell capacity [A.h]", "Q_nom", "A*h"),
    Same("Lower voltage cut-off [V]", "V_min", "V"),
    Same("Upper voltage cut-off [V]", "V_max", "V"),
    Same("Electrode width [m]", "L_y", "m"),
    Same("Electrode height [m]", "L_z", "m"),
    Same("Number of electrodes connected in parallel to make a cell", "n_parallel"),
    Same("Initial temperature [K]", "T_0", "K", "x"),
    Same("Ambient temperature [K]", "T_amb", "K", "y z time"),
    Same("Reference temperature [K]", "T_ref", "K"),
    Same("Contact resistance [Ohm]", "R_contact", "Ohm", "T"),
    Same("Cell volume [m3]", "V_cell", "m^3"),
    Same("Cell cooling surface area [m2]", "A_cool", "m^2"),
    Same(f"Total {HEAT}", "h_total", "W/(m^2*K)"),
    Same(f"Edge {HEAT}", "h_edge", "W/(m^2*K)", "y z"),
    Same("Initial concentration in electrolyte [mol.m-3]", "c_e_0", "mol/m^3"),
    Same("Cation transference number", "t_plus", "", "c_e T", "c_e T"),
    Same("Thermodynamic factor", "_thermodynamic_factor", "", "c_e T", "c_e T"),
    Same("Electrolyte diffusivity [m2.s-1]", "D_e", "m^2/s", "c_e T", "c_e T"),
    Same("Electrolyte conductivity [S.m-1]", "kappa", "S/m", "c_e T", "c_e T"),
]
for k, layer in (("n", "Negative electrode"), ("s", "Separator"), ("p", "Positive electrode")):
    CELL += [
        Same(f"{layer} thickness [m]", f"L_{k}", "m"),
        Same(f"{layer} porosity", f"eps_{k}", "", "x"),
        Same(f"{layer} Bruggeman coefficient (electrolyte)", f"b_{k}"),
    ]
for k, side in SIDES:
    CELL += [
        Same(f"{side} current collector thickness [m]", f"L_c{k}", "m"),
        Same(f"{side} current collector conductivity [S.m-1]", f"sigma_c{k}", "S/m"),
        Same(f"{side} current collector surface {HEAT}", f"h_c{k}", "W/(m^2*K)", "y z"),
        Same(f"{side} tab width [m]", f"tab_width_{k}", "m"),
        Same(f"{side} tab centre y-coordinate [m]", f"tab_y_{k}", "m"),
        Same(f"{side} tab centre z-coordinate [m]", f"tab_z_{k}", "m"),
        Same(f"{side} electrode double-layer capacity [F.m-2]", f"C_dl_{k}", "F/m^2", "T"),
    ]
LAYERS = [
    "Negative current collector",
    "Negative electrode",
    "Separator",
    "Positive electrode",
    "Positive current collector",
]
for k, layer in zip(["cn", "n", "s", "p", "cp"], LAYERS, strict=True):
    CELL += [
        Same(f"{layer} density [kg.m-3]", f"rho_{k}", "kg/m^3", "T"),
        Same(f"{layer} specific heat capacity [J.kg-1.K-1]", f"cp_{k}", "J/(kg*K)", "T"),
        Same(f"{layer} thermal conductivity [W.m-1.K-1]", f"lambda_{k}", "W/(m*K)", "T"),
    ]

# Those of the negative electrode's first material.
AGEING = [
    Same("Initial SEI thickness [m]", "L_sei_0", "m"),
    Same("Initial SEI on cracks thickness [m]", "L_sei_crack_0", "m"),
    Same("SEI growth activation energy [J.mol-1]", "E_sei", "J/mol"),
    Same("SEI open-circuit potential [V]", "U_sei", "V"),
    Same("SEI resistivity [Ohm.m]", "rho_sei", "Ohm*m"),
    Same("Lithium plating transfer coefficient", "alpha_plating"),
    Same("Lithium metal partial molar volume [m3.mol-1]", "v_metal", "m^3/mol"),
    Same("Negative electrode Paris' law constant b", "shape_crack"),
    Same("Negative electrode Paris' law constant m", "power_crack"),
    Same("Negative electrode initial crack length [m]", "l_crack_0", "m"),
    Same("Negative electrode initial crack width [m]", "w_crack", "m"),
    Same("Negative electrode number of cracks per unit area [m-2]", "n_crack", "1/m^2"),
]

# By the option of PyBaMM's that the effect `sei` is to stand for.
FILMS = {
    "ec reaction limited": [
        Same("SEI kinetic rate constant [m.s-1]", "k_sei", "m/s"),
        Same("EC diffusivity [m2.s-1]", "D_sei", "m^2/s"),
        Same("EC initial concentration in electrolyte [mol.m-3]", "c_solvent", "mol/m^3"),
    ],
    "solvent-diffusion limited": [
        Same("SEI solvent diffusivity [m2.s-1]", "D_sei", "m^2/s"),
        Same("Bulk solvent concentration [mol.m-3]", "c_solvent", "mol/m^3"),
    ],
}


def material(m: str, side: str) -> list[Same]:
    """Without the prefix that PyBaMM gives the materials of a blend."""
    own = f"{side.lower()} electrode"
    return [
        Same(f"{side} particle radius [m]", f"R_{m}", "m", "x"),
        Same(f"{side} electrode active material volume fraction", f"eps_active_{m}", "", "x"),
        Same(f"Maximum concentration in {own} [mol.m-3]", f"c_max_{m}", "mol/m^3"),
        Same(f"Initial concentration in {own} [mol.m-3]", f"c_0_{m}", "mol/m^3", "r x"),
        Same(f"{side} particle diffusivity [m2.s-1]", f"D_s_{m}", "m^2/s", "theta T", "theta T"),
        Same(f"{side} electrode OCP [V]", f"U_ref_{m}", "V", "theta", "theta"),
        Same(f"{side} electrode OCP entropic change [V.K-1]", f"dUdT_{m}", "V/K", "theta", "theta"),
        Same(f"{side} electrode partial molar volume [m3.mol-1]", f"v_molar_{m}", "m^3/mol", "theta T"),
        Same(f"{side} electrode Young's modulus [Pa]", f"young_{m}", "Pa", "theta T"),
        Same(f"{side} electrode Poisson's ratio", f"poisson_{m}"),
        Same(f"{side} electrode LAM constant proportional term [s-1]", f"k_loss_{m}", "1/s", "T"),
        Same(f"{side} electrode LAM constant exponential term", f"power_loss_{m}"),
        Same(f"{side} electrode critical stress [Pa]", f"stress_critical_{m}", "Pa"),
        Same(f"Initial hysteresis state in {own}", f"h_0_{m}", "", "x"),
    ]

//! The bundled effects against limits, analytic results and balances, alone and together.

use crate::common::{Rows, Sandbox, assert_near, largest_gap, run};

const COARSE: &str = "--mesh x_n=5,x_s=3,x_p=5,r_n=spectral:6,r_p=spectral:6,y=3,z=3";
const MODELS: [&str; 3] = ["spm", "spme", "dfn"];
const EFFECTS: [&str; 13] = [
    "sei",
    "plating",
    "stress",
    "cracks",
    "active_loss",
    "clogging",
    "hysteresis",
    "sizes",
    "double_layer",
    "mixing_heat",
    "contact",
    "blend_n",
    "blend_p",
];
const HALF_HOUR: &str = "--step 'Discharge at 1C for 30 minutes' --every 300";
const FAST_AGEING: &str = "--set k_sei=1e-10 --set D_sei=1e-18 --set k_plating=1e-8 \
    --set k_dead=1e-3 --set k_crack=1e-21 --set k_loss_n=1e-3 --set k_loss_p=1e-3";
const F: f64 = 96485.33212;
const RT: f64 = 8.314462618 * 298.15;
/// Of `marquis2019`: the surface of the negative particles per volume, and its current at 1C.
const A_N: f64 = 3.0 * 0.6 / 10e-6;
const J_N: f64 = 0.680616 / (0.207 * 0.137) / (A_N * 100e-6);

#[track_caller]
fn coarse(arguments: &str) -> Rows {
    run(&format!("{arguments} {COARSE}"))
}

#[track_caller]
fn assert_same_voltage(a: &str, b: &str, within: f64) {
    let [a, b] = [a, b].map(|model| coarse(&format!("{model} {HALF_HOUR}")).column("Voltage"));
    assert!(largest_gap(&a, &b) < within, "{a:?}\n{b:?}");
}

/// The most by which any point of a quantity moves from its first value, relative to that.
fn drift(rows: &Rows, name: &str) -> f64 {
    let field = rows.field(name);
    field.iter().map(|row| largest_gap(row, &field[0]) / field[0][0]).fold(0.0, f64::max)
}

/// A seeded stream of choices.
struct Draws(u64);

impl Draws {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % count
    }
}

#[test]
fn any_combination_runs_and_keeps_its_lithium_and_salt() {
    let count = std::env::var("CELLC_EFFECTS").map_or(18, |count| count.parse().unwrap());
    let steps = "--soc 0.8 --step 'Discharge at 1C' --step 'Rest for 5 minutes' \
                 --step 'Charge at 1C until 4 V' --step 'Hold at 4 V until C/10' --every 600";
    let mut draws = Draws(14);
    for draw in 0..count {
        let mut effects: Vec<_> = EFFECTS.into_iter().filter(|_| draws.below(2) == 0).collect();
        effects.insert(draws.below(effects.len() + 1), EFFECTS[draws.below(6)]);
        let plane = ["", "-cc1d", "-cc2d", "-1+1d", "-2+1d", ""][draw / 3 % 6];
        let sizes = if effects.contains(&"sizes") { "--mesh size_n=3,size_p=3" } else { "" };
        let heat = ["", "--thermal"][draws.below(2)];
        let line =
            format!("{}{plane} {heat} --with {} {sizes}", MODELS[draw % 3], effects.join(","));
        let rows =
            coarse(&format!("{line} {FAST_AGEING} {steps} --output lithium_total,lithium_e"));
        assert_eq!(rows.last("Step"), 4.0, "{line}");
        for store in ["lithium_total", "lithium_e"] {
            assert!(drift(&rows, store) < 1e-5, "{store} of {line}: {}", drift(&rows, store));
        }
    }
}

#[test]
fn the_order_of_effects_changes_nothing() {
    let sandbox = Sandbox::new();
    let flags = format!("{COARSE} --mesh size_n=3,size_p=3 {FAST_AGEING} {HALF_HOUR}");
    let imports = EFFECTS.iter().rev().filter(|it| **it != "contact");
    let imports: String = imports.map(|name| format!("import \"effects/{name}\"\n")).collect();
    sandbox.write("all.cell", format!("import \"spme\"\n{imports}"));
    let [named, imported] = [format!("spme --with {}", EFFECTS.join(",")), "all.cell".into()]
        .map(|model| sandbox.run(&format!("{model} {flags}")).column("Voltage"));
    assert!(largest_gap(&named, &imported) < 1e-5);
}

#[test]
fn effects_of_no_strength_leave_each_model_as_it_is() {
    let idle = "--with ageing,hysteresis,contact,mixing_heat --set k_sei=0 --set rho_sei=0 \
        --set k_plating=0 --set young_n=0 --set young_p=0 --set U_gap_n=0 --set U_gap_p=0";
    for model in MODELS {
        assert_same_voltage(&format!("{model} {idle}"), model, 1e-5);
    }
    assert_same_voltage(
        "spm --with sizes --set R_spread_n=1e-4 --set R_spread_p=1e-4",
        "spm",
        1e-5,
    );
}

#[test]
fn a_film_limited_by_diffusion_grows_as_the_root_of_time_and_fills_the_pores() {
    let grown = (25e-18_f64 + 2.0 * 4.8e-5 * 4541.0 * 1e-20 * 3.6e6).sqrt();
    for model in MODELS {
        let rest =
            "--step 'Rest for 1000 hours' --every 1e6 --output L_sei_mean,pores_n,lithium_lost";
        let rows =
            coarse(&format!("{model} --with sei,clogging --set k_sei=1 --set D_sei=1e-20 {rest}"));
        let volume = A_N * (grown - 5e-9);
        assert_near(rows.last("L_sei_mean"), grown, 1e-3);
        assert_near(0.3 - rows.last("pores_n"), volume, 1e-3);
        let lost = volume / 4.8e-5 * 100e-6 * 0.207 * 0.137 * F / 3600.0;
        assert_near(rows.last("lithium_lost"), lost, 1e-3);
    }
}

#[test]
fn a_film_and_a_contact_are_resistors() {
    let voltage = |flags: &str| coarse(&format!("spm{flags} {HALF_HOUR}")).last("Voltage");
    assert_near(voltage("") - voltage(" --with sei --set k_sei=0"), 2e5 * 5e-9 * J_N, 5e-3);
    for plane in ["", "-cc1d", "-2+1d"] {
        let layers = format!("{plane} --set n_parallel=3");
        let drop =
            voltage(&layers) - voltage(&format!("{layers} --with contact --set R_contact=0.1"));
        assert_near(drop, 0.0680616, 1e-4);
    }
}

#[test]
fn metal_at_rest_is_in_equilibrium_with_the_salt() {
    let rest = "--step 'Rest for 10 hours' --every 1e5 --output c_plated,V_anode,lithium_dead";
    for model in MODELS {
        let rows = coarse(&format!("{model} --with plating {rest}"));
        assert_near(rows.last("c_plated"), 1000.0 * (-F * rows.last("V_anode") / RT).exp(), 1e-3);
        assert_eq!(rows.last("lithium_dead"), 0.0);
    }
}

/// With a steady flux the profile is a parabola, whose mean is `j R / (5 F D)` above its surface.
#[test]
fn a_steady_stress_lengthens_cracks_and_breaks_material_off_by_their_laws() {
    // So slight a swelling leaves the diffusivity as it is.
    let flags = "--with cracks,active_loss --set v_molar_n=1e-8 --set D_s_n=1e-12 --set k_crack=1e-11 \
        --set power_crack=2 --set stress_critical_n=1e4 --set k_loss_n=1e-4";
    let rows =
        coarse(&format!("spm {flags} {HALF_HOUR} --output stress_n,l_crack,active_n,active_p"));
    let stress = 1e-8 * 15e9 / (3.0 * 0.7) * J_N * 10e-6 / (5.0 * F * 1e-12);
    assert_near(rows.last("stress_n"), stress, 1e-2);
    let growth = 1e-11 * (1.12 * stress).powi(2) * std::f64::consts::PI * 1800.0;
    assert_near((rows.last("l_crack") / 20e-9).ln(), growth, 2e-2);
    assert_near(0.6 - rows.last("active_n"), 1e-4 * (2.0 * stress / 3e4).powi(2) * 1800.0, 2e-2);
    assert_near(rows.last("active_p"), 0.5, 1e-9);
}

#[test]
fn hysteresis_closes_on_its_branch_exponentially() {
    let rows =
        coarse(&format!("spm --with hysteresis --set h_0_n=-1 {HALF_HOUR} --output hysteresis_n"));
    let moved = A_N * J_N * 1800.0 / (0.6 * F * 24983.2619938);
    assert_near(1.0 - rows.last("hysteresis_n"), 2.0 * (-10.0 * moved / 2.0).exp(), 1e-4);
}

#[test]
fn a_double_layer_takes_the_first_of_a_pulse() {
    let pulse = "--set m_n=1e-12 --set m_p=1e-12 --step 'Discharge at 1C for 0.01 s'";
    let voltage = coarse(&format!("spm --with double_layer {pulse}")).column("Voltage");
    // The positive electrode has five sixths of the negative one's surface.
    assert_near(voltage[0] - voltage[voltage.len() - 1], J_N * 0.01 / 0.2 * (1.0 + 1.2), 1e-3);
}

#[test]
fn a_blend_of_equal_halves_is_one_material_under_every_effect() {
    let halves = "--with blend_n,blend_p --mesh r_n2=spectral:6,r_p2=spectral:6 --set R_n2=10um \
        --set eps_active_n=0.2 --set eps_active_n2=0.4 --set R_p2=10um --set eps_active_p=0.3 \
        --set eps_active_p2=0.2";
    // Material is lost at a rate per volume of electrode, so two kinds would lose twice as much.
    let flags = "--with sei,plating,cracks,clogging,hysteresis,mixing_heat --thermal --soc 0.7";
    for model in ["spme", "dfn"] {
        assert_same_voltage(
            &format!("{model} {flags} {halves}"),
            &format!("{model} {flags}"),
            2e-5,
        );
    }
    assert_same_voltage("dfn --with blend_p", "dfn-blended", 1e-5);
}

#[test]
fn a_state_of_charge_is_linear_in_the_lithium_of_a_negative_blend() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "second.cell",
        "set U_ref_n2(theta) = 0.6 V - 0.6 V * theta\nset eps_active_n = 0.5",
    );
    let [empty, half, full] = [0.0, 0.5, 1.0].map(|soc| {
        let flags =
            "--with blend_n --params marquis2019 --params second.cell --output lithium_n,j_n2";
        let rows = sandbox.run(&format!("spm {flags} --soc {soc} --step 'Rest for 1 s' {COARSE}"));
        assert!(rows.column("j_n2")[0].abs() < 1e-4);
        rows.last("lithium_n")
    });
    assert_near(half, (empty + full) / 2.0, 1e-6);
}

/// Nothing is stored at the end of a closed cycle, so all the energy that was lost is heat.
#[test]
fn with_the_heat_of_mixing_a_closed_cycle_turns_its_lost_energy_into_heat() {
    let sandbox = Sandbox::new();
    let meter = "needs \"parts/pouch\"\nstate heat: W*h = 0\nd/dt heat = heat_made";
    let cycle = "--soc 0.6 --step 'Discharge at 2C for 10 minutes' --step 'Charge at 1C for 20 minutes' \
                 --step 'Rest for 10 hours' --every 1e5";
    let flags =
        "--params chen2020 --thermal --set R_contact=1mOhm --output heat,E --mesh x_n=10,x_p=10";
    let share = |model: &str, effects: &str| {
        let line = format!("{model} --with meter.cell,contact{effects} {flags} {cycle}");
        let rows = sandbox.write("meter.cell", meter).run(&line);
        -rows.last("heat") / rows.last("E")
    };
    assert_near(share("spm", ",mixing_heat,stress"), 1.0, 1e-3);
    assert_near(share("dfn", ",mixing_heat"), 1.0, 1e-2);
    assert!(share("spm", "") < 0.8);
}

#[test]
fn a_cell_that_dies_ends_at_a_named_event() {
    let cycle = "--params okane2022 --step 'Discharge at 1C' --step 'Rest for 1 hour' \
                 --step 'Charge at 0.5C' --cycles 100 --every 1e5";
    for (flags, event) in [
        ("spm --with sei,clogging --set D_sei=1e-17", "have closed"),
        ("spme --with ageing --set D_sei=5e-17", "have closed"),
        ("spm --with sei --set D_sei=1e-14 --set rho_sei=0", "no lithium left"),
        ("dfn --with active_loss --set k_loss_n=0.1", "no active material left"),
        ("spm --with cracks --set k_crack=1e-19", "gone through"),
    ] {
        let said = Sandbox::new().ok(&format!("run {flags} {cycle} {COARSE} --summary -"));
        assert!(said.stdout.contains(event), "{flags}\n{}", said.stderr);
    }
}

#[test]
fn a_senseless_combination_is_refused_by_name() {
    let sandbox = Sandbox::new();
    for (line, message) in [
        ("ecm --with sei", "`sei` needs a model that imports `parts/sandwich`"),
        ("fisher --with contact", "`contact` needs"),
        ("dfn-sei --with ageing", "`ageing` cannot be combined with `dfn-sei`"),
        ("dfn-half-cell --with stress", "`stress` cannot be combined with `dfn-half-cell`"),
        ("dfn --with plaiting", "did you mean `plating`"),
    ] {
        let said = sandbox.refused(&format!("check {line}"));
        assert!(said.contains(message), "{said}");
    }
}

#[test]
fn a_variant_takes_the_effects_that_it_does_not_exclude() {
    for model in ["spm-sei", "dfn-sei", "dfn-plating", "dfn-graded", "dfn-blended"] {
        let flags =
            "--with stress,hysteresis --set k_sei=1e-10 --set D_sei=1e-16 --output lithium_total";
        assert!(
            drift(&coarse(&format!("{model} {flags} {HALF_HOUR}")), "lithium_total") < 1e-5,
            "{model}"
        );
    }
}

#[test]
fn the_names_of_effects_are_still_free_for_a_users_model() {
    let text = "import \"spm\"\nlet drop_n = 1 mV\nparam alpha_plating: 1 = 0.25\n\
                output lithium_lost = alpha_plating\noption sei { replace let V = previous - drop_n }";
    let sandbox = Sandbox::new();
    sandbox
        .write("m.cell", text)
        .write("plane.cell", "import \"transverse/0d\"\noutput pores_n = 7");
    let flags = format!(
        "--transverse plane.cell --params ecker2015 {HALF_HOUR} --output lithium_lost,pores_n"
    );
    let [off, on] = ["", "--with sei"].map(|with| sandbox.run(&format!("m.cell {with} {flags}")));
    assert_near(off.last("Voltage") - on.last("Voltage"), 1e-3, 1e-3);
    assert_eq!([on.last("lithium_lost"), on.last("pores_n")], [0.25, 7.0]);
}

#[test]
fn the_reduced_models_follow_a_change_of_kinetics() {
    let sandbox = Sandbox::new();
    let tafel = "replace let butler_volmer(j0, eta) = \
                 j0 * (exp(0.25 * F * eta / (R * T)) - exp(-0.75 * F * eta / (R * T)))";
    for model in ["spm", "spme", "spm --with hysteresis"] {
        let flags = "--with tafel.cell --set m_n=1e-6 --output eta_n,j0_n";
        let rows = sandbox.write("tafel.cell", tafel).run(&format!("{model} {flags} {HALF_HOUR}"));
        let (u, j0) = (F * rows.last("eta_n") / RT, rows.field("j0_n").pop().unwrap());
        let j0 = j0.iter().sum::<f64>() / j0.len() as f64;
        assert_near(j0 * ((0.25 * u).exp() - (-0.75 * u).exp()), J_N, 1e-4);
    }
}

#[test]
fn salt_is_conserved_with_a_transference_number_that_varies() {
    let sandbox = Sandbox::new();
    let set = "import \"params/marquis2019\"\nset t_plus(c, T) = 0.4 * c / 1 M * T / 300 K";
    for model in ["spme", "dfn"] {
        let flags =
            format!("--params set.cell --thermal {HALF_HOUR} --output lithium_e,t_plus {COARSE}");
        let rows = sandbox.write("set.cell", set).run(&format!("{model} {flags}"));
        assert!(drift(&rows, "lithium_e") < 1e-8 && drift(&rows, "t_plus") > 0.05, "{model}");
    }
}

#[test]
fn a_films_own_drop_plates_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("both.cell", "import \"variants/dfn-plating\"\nimport \"variants/dfn-sei\"");
    let flags = "--soc 0.3 --set k_sei=0 --set rho_sei=5e7 --step 'Charge at 1C for 1 minute'";
    let rows = sandbox
        .run(&format!("both.cell {flags} --set V_max=5 --output lithium_plated,eta_film {COARSE}"));
    assert!(rows.last("eta_film") < -0.25 && rows.last("Time") == 60.0);
    assert!(rows.last("lithium_plated").abs() < 1e-12);
}

#[test]
fn a_circuit_may_lack_any_of_its_resistors() {
    let step = "--soc 0.8 --step 'Discharge at 1C for 6 minutes'";
    assert_near(run(&format!("ecm --set R_0=0 {step}")).last("Voltage"), 3.85, 1e-6);
    assert_near(run(&format!("ecm --set R_1=0 --set R_2=0 {step}")).last("Voltage"), 3.82, 1e-6);
}

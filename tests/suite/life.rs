//! Cycles, their summaries, the stop on capacity, and skipping. Most is tried on a toy cell whose whole
//! life is known exactly.

use cellc::{CycleSummary, Ending, Protocol, Setup, Simulator, Start, Sweep};
use proptest::prelude::RngExt;

use crate::common::{Rows, Sandbox, assert_near, log_uniform, seeded, setting};

/// Its health `h` is its capacity in A·h. With `s` the way that `x` has gone, `h^p = 1 - p k s`, so
/// a large `p` makes a knee.
const TOY: &str = r#"
import "parts/cycler"
set Q_nom = 1 A*h
set V_min = 3 V
set V_max = 4 V
param k: 1 = 1e-4
param p: 1 = 2
let harm = k

state x: 1 = 1
state h: 1 = 1
d/dt x = -I / (h * 1 A*h)
d/dt h = -harm * abs(I) / (h^p * 1 A*h)
final event dead when h < 0.3 "the toy is worn out"

let V = 3 V + x * 1 V
let T = 300 K
output h
"#;
const CYCLE: [&str; 2] = ["Discharge at 1C", "Charge at 1C"];
const COARSE: &str = "x_n=5,x_s=3,x_p=5,r_n=spectral:6,r_p=spectral:6,y=3,z=3";

fn capacity(k: f64, p: f64, cycle: usize) -> f64 {
    let moved = |s: f64| -(1.0 - p * k * s).powf(1.0 + 1.0 / p) / (k * (p + 1.0));
    moved(2.0 * cycle as f64 - 1.0) - moved(2.0 * cycle as f64 - 2.0)
}

fn toy(sandbox: &Sandbox, more: &str) -> Setup {
    Setup::new(sandbox.write("toy.cell", format!("{TOY}{more}")).path("toy.cell")).output("h")
}

fn cycles(count: usize) -> Protocol {
    Protocol::steps(CYCLE).unwrap().cycles(count).every(1e6)
}

fn solved(cycles: &[CycleSummary]) -> usize {
    cycles.iter().filter(|cycle| cycle.is_solved).count()
}

fn worst_gap(found: &[CycleSummary], expected: impl Fn(usize) -> f64) -> f64 {
    let gaps = found.iter().map(|cycle| (cycle.discharge / expected(cycle.number) - 1.0).abs());
    gaps.max_by(f64::total_cmp).unwrap()
}

#[test]
fn each_cycle_has_its_exact_capacity_whether_it_is_solved_or_skipped() {
    let sandbox = Sandbox::new();
    let mut cell = toy(&sandbox, "").set("k", 5e-5).tolerances(1e-7, 1e-7).compile().unwrap();
    let all = cell.solve(&cycles(100)).unwrap();
    assert!(worst_gap(all.cycles(), |n| capacity(5e-5, 2.0, n)) < 1e-4);

    let life = cell.solve(&cycles(3000).skip_cycles()).unwrap();
    let found = life.cycles();
    assert!(found.iter().map(|it| it.number).eq(1..=3000));
    assert!(worst_gap(found, |n| capacity(5e-5, 2.0, n)) < 1e-3);
    assert!(solved(found) < 100 && found[2999].is_solved, "{}", solved(found));
    assert_near(found[1500].value("h").unwrap(), (1.0 - 1e-4 * 3002.0_f64).sqrt(), 1e-3);

    // At 1 A, the time is all the charge that has been moved.
    let hours = (1.0 - (1.0 - 1e-4 * 6000.0_f64).powf(1.5)) / 1.5e-4;
    assert_near(life.time()[life.time().len() - 1], 3600.0 * hours, 1e-3);
    assert!(life.time().is_sorted() && found.is_sorted_by_key(|it| it.start));
    assert_eq!(life.steps().last().map(|it| (it.number, it.cycle)), Some((6000, 3000)));
}

#[test]
fn a_knee_shortens_the_jumps_and_the_end_is_found_in_its_own_cycle() {
    let (k, p) = (3e-5, 8.0);
    let sandbox = Sandbox::new();
    let mut cell = toy(&sandbox, "").set("k", k).set("p", p).compile().unwrap();
    let life = cell.solve(&cycles(5000).skip_cycles().stop("capacity < 70%")).unwrap();
    let found = life.cycles();
    let last = (1..).find(|&n| capacity(k, p, n) < 0.7 * capacity(k, p, 1)).unwrap();
    assert!(found.len().abs_diff(last) <= 2, "{} for {last}", found.len());
    assert!(worst_gap(found, |n| capacity(k, p, n)) < 2e-3);
    assert!(solved(&found[1600..1900]) > solved(&found[600..900]) && solved(found) < 200);
    assert!(found[found.len() - 2].discharge > 0.7 * found[0].discharge);
    assert_eq!(life.steps().last().unwrap().ending, Ending::Stop("capacity < 70%".into()));

    let death = cell.solve(&cycles(5000).skip_cycles()).unwrap();
    assert!(matches!(death.steps().last().unwrap().ending, Ending::FinalEvent(_)));
    assert!((death.cycles().len() as f64 - 0.5 / (p * k)).abs() < 4.0);
    assert!(!death.cycles().last().unwrap().is_finished);
}

#[test]
fn a_brief_spell_in_the_models_own_time_is_not_jumped_over() {
    let spell = "replace let harm = k * table(t / 1 h, [0, 1000, 1001, 1010, 1011, 1e5], [1, 1, 100, 100, 1, 1])";
    let sandbox = Sandbox::new();
    let mut cell = toy(&sandbox, spell).compile().unwrap();
    let [all, few] = [cycles(1000), cycles(1000).skip_cycles()].map(|it| cell.solve(&it).unwrap());
    assert!(worst_gap(few.cycles(), |n| all.cycles()[n - 1].discharge) < 2e-3);
    assert!(solved(few.cycles()) < 200);
}

#[test]
fn with_no_steady_drift_every_cycle_is_solved_and_the_run_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("toy.cell", format!("{TOY}replace let harm = 10 * k * sin(t / 83 min)^8"));
    let steps =
        "--step 'Discharge at 1C' --step 'Charge at 1C' --skip-cycles --cycle-summary c.csv";
    let said = sandbox.ok(&format!("run toy.cell {steps} --cycles 60")).stderr;
    assert!(said.contains("every cycle was solved, since they have no steady drift"), "{said}");
    assert_eq!(sandbox.read("c.csv").matches("true,true").count(), 60);
    assert!(sandbox.ok(&format!("run toy.cell {steps} --cycles 3")).stderr.contains("too few"));

    sandbox.write("data.csv", "0,1,4\n10,1,3.9\n");
    for other in ["--sensitivity k", "--data data.csv"] {
        assert!(
            sandbox.refused(&format!("run toy.cell {steps} {other}")).contains("does not go with")
        );
    }
}

#[test]
fn check_ups_are_cycles_that_are_solved_and_are_compared_with_each_other() {
    let sandbox = Sandbox::new();
    let test = "repeat 20 {\n Discharge at C/10\n Charge at C/10\n repeat 99 {\n  \
        Discharge at 1C until 3.5 V\n  Charge at 1C\n }\n}";
    let protocol =
        Protocol::read(sandbox.write("test.txt", test).path("test.txt")).unwrap().every(1e6);
    let life = toy(&sandbox, "")
        .compile()
        .unwrap()
        .solve(&protocol.skip_cycles().stop("capacity < 0.1 A.h"))
        .unwrap();
    assert_eq!(life.cycles().len(), 2000);
    for (i, check_up) in life.cycles().iter().step_by(100).enumerate() {
        assert!(check_up.is_solved);
        assert_near(check_up.discharge, (1.0 - 2e-4 * (101.0 * i as f64 + 0.5)).sqrt(), 1e-3);
    }
    assert!(solved(life.cycles()) < 300, "{}", solved(life.cycles()));
}

#[test]
fn capacity_counts_from_the_first_full_cycle_also_after_a_resumption_and_in_a_sweep() {
    let sandbox = Sandbox::new();
    let half = toy(&sandbox, "replace state x: 1 = 0.5").set("k", 1e-3);
    let fading = |count| cycles(count).stop("capacity < 90%");
    // Cycle 2 starts at s = 1.5, and h is the root of 1 - 2 k s.
    let last = |k: f64| (((1.0 - 0.81 * (1.0 - 4.0 * k)) / (2.0 * k) + 2.0) / 2.0).ceil() as usize;
    let mut cell = half.compile().unwrap();
    assert_eq!(cell.solve(&fading(500)).unwrap().cycles().len(), last(1e-3));

    for before in [1, 20] {
        cell.solve(&fading(before)).unwrap();
        let start = Start::State(cell.save().unwrap().to_string().parse().unwrap());
        let resumed = half.clone().start(start).compile().unwrap().solve(&fading(500)).unwrap();
        assert_eq!(before + resumed.cycles().len(), last(1e-3));
    }

    let runs = Sweep::new(half).values("k", [1e-3, 2e-3, 1e-5]).run(&fading(60)).unwrap();
    let stops: Vec<_> = runs.iter().map(|run| run.stop_cycle()).collect();
    assert_eq!(stops, [Some(last(1e-3)), Some(last(2e-3)), None]);

    let steps = "--step 'Discharge at 1C' --step 'Charge at 1C' --cycles 60";
    let table =
        sandbox.ok(&format!("sweep toy.cell --vary k=1e-3 {steps} --stop 'capacity < 90%'"));
    assert_eq!(Rows::parse(&table.stdout).last("Cycle"), last(1e-3) as f64);
    for bad in ["capacity < 0.8", "capacity > 80%", "capacity < 3 V"] {
        assert!(
            sandbox
                .refused(&format!("run toy.cell {steps} --stop '{bad}'"))
                .contains("capacity < 80%")
        );
    }
}

#[test]
fn the_summary_has_the_accounts_of_any_model_and_they_add_up() {
    let sandbox = Sandbox::new();
    let summary = |model: &str| {
        let steps = "--step 'Discharge at 1C' --step 'Charge at 1C' --cycles 3";
        sandbox.ok(&format!("run {model} {steps} --cycle-summary c.csv"));
        Rows::parse(&sandbox.read("c.csv"))
    };
    let plain = summary("spme-1+1d --output c_e");
    let constants = [("active_n", 0.6), ("active_p", 0.5), ("pores_n", 0.3)];
    constants.iter().for_each(|(name, value)| assert_near(plain.last(name), *value, 1e-12));
    assert!(plain.last("lithium_lost") == 0.0 && plain.last("LLI").abs() < 1e-6);
    assert_near(plain.last("Coulombic efficiency"), 100.0, 1e-3);
    assert_near(plain.last("mean(c_e)"), 1000.0, 1e-2);
    assert_near(summary("dfn-blended").last("active_p"), 0.55, 1e-12);
    assert_eq!(summary("ecm").rows.len(), summary("dfn-half-cell").rows.len());

    // The cell starts with this much lithium in its particles, in A·h.
    let held =
        (0.6 * 0.8 * 24983.26 + 0.5 * 0.6 * 51217.93) * 100e-6 * 0.207 * 0.137 * 96485.332 / 3600.0;
    for model in ["spm-sei", "dfn --with sei"] {
        let aged = summary(&format!("{model} --set k_sei=1e-10 --set D_sei=1e-17"));
        assert_near(aged.last("LLI") / 100.0 * held, aged.last("lithium_lost"), 1e-3);
    }
}

#[test]
fn a_skipped_life_keeps_its_lithium_and_salt_at_each_point_and_is_drawn_against_its_cycles() {
    let sandbox = Sandbox::new();
    let flags = format!(
        "spme-1+1d --thermal --with ageing --set k_loss_n=4e-6 --set D_sei=4e-21 --mesh {COARSE} --every 1e6 \
         --step 'Discharge at 1C' --step 'Charge at 1C' --step 'Hold at 4.1 V until C/20' --cycles 150 \
         --output lithium_total,lithium_e"
    );
    let rows =
        sandbox.run(&format!("{flags} --skip-cycles --cycle-summary few.csv --plot life.svg"));
    for store in ["lithium_total", "lithium_e"].map(|name| rows.field(name)) {
        store.iter().flatten().for_each(|amount| assert_near(*amount, store[0][0], 1e-5));
    }
    sandbox.ok(&format!("run {flags} --cycle-summary all.csv"));
    let [few, all] =
        ["few.csv", "all.csv"].map(|name| Rows::parse(&sandbox.read(name)).column("Discharge"));
    few.iter().zip(&all).for_each(|(few, all)| assert_near(*few, *all, 2e-3));
    assert!(sandbox.read("few.csv").matches("false,true").count() > 75);
    assert!(
        ["Cycle", "LLI", "cycle 150"].iter().all(|word| sandbox.read("life.svg").contains(word))
    );
}

/// `CELLC_LIVES` sets their number, and `CELLC_SEED` other draws.
#[test]
fn lives_from_mild_to_fatal_never_end_in_a_solver_failure() {
    const RATES: [(&str, f64, f64); 6] = [
        ("D_sei", 1e-22, 1e-16),
        ("k_plating", 1e-10, 1e-7),
        ("k_dead", 1e-7, 1e-3),
        ("k_crack", 1e-24, 1e-21),
        ("k_loss_n", 1e-8, 1e-2),
        ("k_loss_p", 1e-8, 1e-2),
    ];
    let (random, lives) = (&mut seeded(), setting("CELLC_LIVES", 6));
    let compile = |(model, heat): (&str, bool)| {
        let setup = Setup::new(model)
            .params("okane2022")
            .with("ageing")
            .mesh(setting("CELLC_MESH", COARSE.to_owned()));
        if heat { setup.thermal() } else { setup }.compile().unwrap()
    };
    let models = [("dfn", false), ("spme", true), ("spm", false), ("dfn", true)];
    let mut cells: [Simulator; 4] = models.map(compile);
    let failures = (0..lives).filter_map(|life| {
        let temperature = random.random_range(268.0..323.0);
        let rates = RATES.map(|(name, least, most)| (name, log_uniform(random, least, most)));
        let values = [&rates[..], &[("T_0", temperature), ("T_amb", temperature)]].concat();
        let cell = &mut cells[life % models.len()];
        values.iter().for_each(|(name, value)| _ = cell.set(name, *value));
        let steps = [
            format!("Discharge at {}C", log_uniform(random, 0.3, 2.0)),
            format!("Charge at {}C", log_uniform(random, 0.3, 2.0)),
            "Hold at 4.2 V until C/20".into(),
            "Rest for 10 minutes".into(),
        ];
        let protocol = Protocol::steps(&steps).unwrap().cycles(200).every(1e6);
        let protocol = if random.random_ratio(1, 4) { protocol.skip_cycles() } else { protocol };
        let error = cell.solve(&protocol).err()?;
        let values: String =
            values.iter().map(|(name, value)| format!(" --set {name}={value:e}")).collect();
        let steps: String = steps.iter().map(|step| format!(" --step '{step}'")).collect();
        Some(format!("{:?}{values}{steps}\n{error}", models[life % models.len()]))
    });
    let failures: Vec<_> = failures.collect();
    assert!(
        failures.is_empty(),
        "{} of {lives} failed:\n{}",
        failures.len(),
        failures.join("\n\n")
    );
}

#[test]
fn lives_that_take_a_concentration_to_nothing_go_on_or_end_at_a_named_event() {
    // The model, its temperature, `D_sei`, `k_plating`, `k_dead`, `k_crack`, the two rates, and the end.
    let lives = [
        ("spm", 281.28, [1.771e-21, 1.24e-8, 2.514e-5, 1.386e-23], [0.3544, 0.6605], None),
        (
            "spm",
            284.09,
            [7.594e-20, 6.105e-8, 1.267e-7, 3.387e-22],
            [0.3814, 0.3807],
            Some("closed"),
        ),
        (
            "spme",
            278.92,
            [4.858e-17, 8.256e-8, 4.219e-6, 1.515e-24],
            [0.5563, 0.61],
            Some("a tenth"),
        ),
        ("dfn", 315.97, [4.074e-18, 3.544e-10, 9.34e-7, 3.476e-22], [1.744, 1.997], Some("salt")),
    ];
    for (model, temperature, [film, plating, dead, crack], [down, up], end) in lives {
        let setup = Setup::new(model).params("okane2022").with("ageing").mesh(COARSE);
        let setup = if model == "spm" { setup } else { setup.thermal() };
        let setup = setup.set("T_0", temperature).set("T_amb", temperature).set("D_sei", film);
        let setup = setup.set("k_plating", plating).set("k_dead", dead).set("k_crack", crack);
        let steps = [
            format!("Discharge at {down}C"),
            format!("Charge at {up}C"),
            "Hold at 4.2 V until C/20".into(),
            "Rest for 10 minutes".into(),
        ];
        let protocol = Protocol::steps(&steps).unwrap().cycles(200).every(1e6);
        let life = setup.compile().unwrap().solve(&protocol).unwrap();
        match (&life.steps().last().unwrap().ending, end) {
            (Ending::FinalEvent(why), Some(end)) => assert!(why.contains(end), "{model}: {why}"),
            (ending, end) => assert_eq!((life.cycles().len(), end), (200, None), "{ending:?}"),
        }
    }
}

#[test]
fn a_first_cycle_that_starts_fuller_than_the_others_is_not_their_measure() {
    // From the second cycle on, each goes half the way, so h² falls by 2 k in each.
    let (sandbox, k) = (Sandbox::new(), 5e-3);
    let mut cell = toy(&sandbox, "").set("k", k).compile().unwrap();
    let last = 2.0 + (1.0 - 0.64) * (1.0 - 3.5 * k) / (2.0 * k);
    for steps in [
        ["Discharge at 1C", "Charge at 1C until 3.5 V"],
        ["Charge at 1C until 3.5 V", "Discharge at 1C"],
    ] {
        let protocol =
            Protocol::steps(steps).unwrap().cycles(100).every(1e6).stop("capacity < 80%");
        assert_eq!(cell.solve(&protocol).unwrap().cycles().len(), last.ceil() as usize);
    }
}

#[test]
fn an_event_that_cuts_a_charge_short_is_told_first_and_passes_for_no_fade() {
    let sandbox = Sandbox::new();
    let line = "run toy.cell --set k=2e-3 --step 'Discharge at 1C' --step 'Charge at 1C' --cycles 200 --stop 'capacity < 80%'";
    let said = |condition: &str| {
        let event = format!("{TOY}event jam when {condition} and I < 0 A \"it jammed\"");
        sandbox.write("toy.cell", event).ok(line)
    };
    let late = said("h < 0.95 and x > 0.3");
    assert!(
        late.stderr.contains("no measure of the cell's fade")
            && !late.stdout.contains("stops the run"),
        "{}",
        late.stderr
    );
    assert!(late.stderr.find("it jammed") < late.stderr.find("voltage limit"));
    assert!(said("x > 0.9").stdout.contains("stops the run"));
}

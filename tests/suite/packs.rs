//! Packs, against single cells, the laws of their circuit, and the 1+1D model.

use cellc::{Ending, Protocol, Setup, Solution};
use proptest::prelude::RngExt;

use crate::common::{Rows, Sandbox, assert_near, largest_gap, log_uniform, seeded, setting};

const COARSE: &str = "x_n=4,x_s=2,x_p=4,r_n=spectral:5,r_p=spectral:5,y=3,z=3,radius=3,height=2";

fn coarse(model: &str) -> Setup {
    let axes = if model.ends_with("wound") {
        COARSE
    } else {
        COARSE.trim_end_matches(",radius=3,height=2")
    };
    Setup::new(model).mesh(axes)
}

fn solve(setup: Setup, steps: &[&str]) -> Solution {
    setup.compile().unwrap().solve(&Protocol::steps(steps).unwrap().every(100.0)).unwrap()
}

fn over(values: Option<&[f64]>, count: f64) -> Vec<f64> {
    values.unwrap().iter().map(|value| value / count).collect()
}

#[test]
fn equal_cells_with_no_wiring_are_one_cell() {
    for (model, options) in [
        ("dfn", "thermal"),
        ("ecm", "SOC"),
        ("spme-cc1d", "thermal"),
        ("spm-wound", "thermal"),
        ("spm-1+1d", "contact"),
    ] {
        let setup = || coarse(model).with(options).set("G_side", 1.0).tolerances(1e-8, 1e-8);
        let steps = |volts: f64| {
            [
                "Discharge at 1C for 900 s".into(),
                format!("Charge at 1C until {volts} V"),
                format!("Hold at {volts} V for 300 s"),
            ]
        };
        let one = solve(setup(), &steps(4.1).each_ref().map(String::as_str));
        for layout in [setup(), setup().with("strings")] {
            let pack = solve(layout.pack("2s3p"), &steps(8.2).each_ref().map(String::as_str));
            for (name, count) in [("V", 2.0), ("I", 3.0), ("T_mean", 1.0)] {
                let gap = largest_gap(&over(pack.values(name), count), one.values(name).unwrap());
                assert!(gap < 2e-5, "{model}: {name} is {gap} off");
            }
        }
    }
}

#[test]
fn at_rest_the_cells_of_a_group_even_out_and_keep_their_charge() {
    let sandbox = Sandbox::new();
    sandbox.write("own.csv", "Group,Cell,soc,R_joint [mOhm]\n1,1,0.9,5\n1,2,0.5\n2,3,30%,\n");
    sandbox.ok("run spm --params chen2020 --pack 2s3p --cells own.csv --set R_bus=2mOhm --step 'Rest for 100 hours' --every 600 --output cells.Q --per-cell each.csv");
    let rows = Rows::parse(&sandbox.read("each.csv"));
    assert_eq!(
        rows.headings[..7],
        ["Time [s]", "Step", "Group", "Cell", "Current [A]", "Voltage [V]", "Temperature [K]"]
    );
    let (currents, charges) = (rows.column("Current"), rows.column("cells.Q"));
    for group in currents.chunks(3).chain(charges.chunks(3)) {
        assert!(group.iter().sum::<f64>().abs() < 1e-5, "{group:?}");
    }
    assert!(currents[1] < -1.0 && currents[5] < -1.0);
    assert!(currents.iter().rev().take(6).all(|current| current.abs() < 1e-4));
}

#[test]
fn a_ladder_of_many_cells_tends_to_the_plane_model() {
    let (sigma, height, width, thickness) = (2e5, 0.137, 0.207, 25e-6);
    let step = ["Discharge at 1C for 1000 s"];
    let plane = Setup::new("spm-1+1d").mesh("z=200").set("sigma_cn", sigma).set("sigma_cp", sigma);
    let plane = solve(
        plane
            .set("tab_width_n", width)
            .set("tab_y_n", width / 2.0)
            .set("tab_width_p", width)
            .set("tab_y_p", width / 2.0),
        &step,
    );
    let gaps = [20, 80].map(|count| {
        let (part, rails) = (1.0 / f64::from(count), 2.0 * height / (sigma * thickness * width));
        let strips = Setup::new("spm")
            .pack(&format!("{count}p"))
            .set("L_z", part * height)
            .set("Q_nom", part * 0.680616);
        largest_gap(
            solve(strips.set("R_bus", part * rails), &step).values("V").unwrap(),
            plane.values("V").unwrap(),
        )
    });
    assert!(gaps[1] < 1.5e-3 && gaps[1] < 0.3 * gaps[0], "{gaps:?}");
}

#[test]
fn a_weak_cell_among_many_is_solved_as_it_would_be_alone_and_is_named() {
    let own = "Group,L_z\n200,0.1\n";
    let pack = solve(
        Setup::new("spm").pack("384s").file("own.csv", own).cells("own.csv").output("cells.V"),
        &["Discharge at 1C"],
    );
    let alone = |tolerance| {
        solve(
            Setup::new("spm").set("L_z", 0.1).tolerances(tolerance, tolerance),
            &["Discharge at 1C"],
        )
    };
    let (exact, usual) = (alone(1e-10), alone(1e-6));
    let weak: Vec<_> = pack.values("cells.V").unwrap().chunks(384).map(|row| row[199]).collect();
    let [in_pack, by_itself] = [&weak[..], usual.values("V").unwrap()]
        .map(|it| largest_gap(it, exact.values("V").unwrap()));
    assert!(in_pack < 3.0 * by_itself + 1e-6, "{in_pack} against {by_itself}");
    let step = &pack.steps()[0];
    assert_eq!(
        (&step.ending, step.place.as_deref()),
        (&Ending::LowerLimit(3.105), Some("group 200, cell 1"))
    );
    assert_eq!(step.measures[0].place, step.place);
}

#[test]
fn neighbours_share_their_heat_and_lose_none_of_it() {
    let own = "Cell,T_0\n1,320\n";
    let setup = Setup::new("spm")
        .params("chen2020")
        .thermal()
        .pack("3p")
        .file("own.csv", own)
        .cells("own.csv");
    let setup = setup.set("h_total", 0.0).set("G_side", 0.5).set("R_joint", 1e6).output("cells.T");
    let solution = solve(setup, &["Rest for 5000 s"]);
    let last = solution.values("cells.T").unwrap().rchunks(3).next().unwrap();
    assert!(largest_gap(last, &[(320.0 + 2.0 * 298.15) / 3.0; 3]) < 1e-3, "{last:?}");
}

#[test]
fn a_pack_is_swept_resumed_aged_and_skipped() {
    let sandbox = Sandbox::new();
    let pack = "spm --params okane2022 --with sei --set D_sei=1e-20 --pack 2s2p --spread L_z=2% --spread D_sei=20% --every 1e6";
    let life = format!("{pack} --step 'Discharge at 1C' --step 'Charge at C/2'");
    let capacities = ["--cycles 150", "--cycles 150 --skip-cycles"].map(|flags| {
        sandbox.ok(&format!("run {life} {flags} --cycle-summary cycles.csv"));
        Rows::parse(&sandbox.read("cycles.csv")).column("Discharge")
    });
    assert!(
        largest_gap(&capacities[0], &capacities[1]) < 0.01
            && sandbox.read("cycles.csv").contains("false")
    );

    let whole = sandbox.run(&format!("{life} --cycles 2 --set R_bus=1mOhm"));
    sandbox.ok(&format!("run {life} --set R_bus=1mOhm --save-state half"));
    assert_near(
        sandbox.run(&format!("{life} --set R_bus=1mOhm --state half")).last("Time"),
        whole.last("Time"),
        1e-5,
    );
    let swept =
        Rows::parse(&sandbox.ok(&format!("sweep {life} --cycles 2 --vary R_bus=0,1mOhm")).stdout);
    assert_eq!(swept.last("Time"), whole.last("Time"));
}

#[test]
fn a_fault_in_a_pack_or_its_table_is_refused_with_its_place() {
    let sandbox = Sandbox::new();
    for (table, said) in [
        ("Group,Cell,L_zz\n1,1,0.1", "own.csv:1:12"),
        ("Group,Cell,L_z\n1,1,0.1\n3,1,0.1", "own.csv:3:1"),
        ("Group,Cell,L_z\n1,1,0.1\n1,1,0.2", "has two rows"),
        ("Group,Cell,L_z\n1,2,-0.1", "own.csv:2:5"),
        ("Group,Cell,L_z\n1,2,3 V", "units clash"),
        ("Group,Cell,c_0_n\n2,2,1e6", "group 2, cell 2"),
        ("Cell,L_z\n1,0.1", "no column `group`"),
        ("Group,Cell,R_link\n1,1,0.1", "one number for the whole model"),
    ] {
        let message =
            sandbox.write("own.csv", table).refused("run spm --pack 2s2p --cells own.csv");
        assert!(message.contains(said), "{message}");
    }
    for (flags, said) in [
        ("--pack 1000s1000p", "at most 20000"),
        ("--pack 4s4s", "96s4p"),
        ("--spread L_z=1%", "--pack"),
        ("--per-cell a.csv", "--pack"),
    ] {
        assert!(sandbox.refused(&format!("run spm {flags}")).contains(said), "{flags}");
    }
}

#[test]
fn seeded_packs_end_with_no_failure() {
    let mut random = seeded();
    for seed in 0..setting("CELLC_PACKS", 12) {
        let (series, parallel) = (random.random_range(1..6), random.random_range(1..6));
        let model = ["spm", "spme", "dfn", "ecm"][random.random_range(0..4)];
        let mut setup = coarse(model)
            .params(["chen2020", "marquis2019", "ecker2015"][random.random_range(0..3)]);
        setup = setup.pack(&format!("{series}s{parallel}p")).seed(seed).soc(0.5).spread("soc=0.1");
        for option in ["thermal", "strings"].into_iter().filter(|_| random.random_bool(0.4)) {
            setup = setup.with(option);
        }
        for name in ["R_joint", "R_bus", "R_link", "G_side"] {
            setup = setup.set(
                name,
                f64::from(random.random_bool(0.5)) * log_uniform(&mut random, 1e-5, 1e-2),
            );
        }
        let rate = log_uniform(&mut random, 0.2, 3.0);
        let steps = [
            "Rest for 10 minutes".into(),
            format!("Discharge at {rate}C"),
            "Rest for 10 minutes".into(),
            format!("Charge at {rate}C until {} V", 3.9 * f64::from(series)),
            format!("Hold at {} V for 1 hour or until C/20", 3.9 * f64::from(series)),
        ];
        let solved =
            setup.compile().and_then(|mut pack| pack.solve(&Protocol::steps(&steps)?.every(1e4)));
        assert!(solved.is_ok(), "pack {seed}, of {model}: {:?}", solved.err());
    }
}

#[test]
fn the_highest_of_unequal_cells_is_held_at_its_limit() {
    let setup = coarse("spme").params("chen2020").pack("3s2p").soc(0.7).spread("L_z=3%");
    let setup = ["cells.V", "V_lowest", "cells.V_anode", "V_anode_lowest"]
        .into_iter()
        .fold(setup, Setup::output);
    let pack = solve(setup, &["Charge at C/2", "Hold V_highest at 4.2 V until C/20"]);
    assert_eq!(pack.steps()[1].ending, Ending::Current(0.5));
    let last = |name, count| pack.values(name).unwrap().rchunks(count).next().unwrap().to_vec();
    assert_near(last("cells.V", 6).into_iter().fold(0.0, f64::max), 4.2, 1e-5);
    for (each, least) in [("cells.V", "V_lowest"), ("cells.V_anode", "V_anode_lowest")] {
        assert_near(last(each, 6).into_iter().fold(9.0, f64::min), last(least, 1)[0], 1e-4);
    }
}

#[test]
fn a_cell_can_have_its_own_factor_on_a_function() {
    let (sandbox, step) = (Sandbox::new(), "--step 'Discharge at 1C for 20 minutes'");
    sandbox.write("own.csv", "Group,D_s_n*\n2,0.1\n");
    let volts = |flags: &str| sandbox.run(&format!("spm {flags} {step}")).last("Voltage");
    assert_near(volts("--pack 2s --cells own.csv"), volts("") + volts("--set D_s_n*=0.1"), 1e-5);
    assert_eq!(volts("--pack 2s --spread D_s_n*=0.1"), volts("--pack 2s --spread D_s_n=10%"));
}

/// Two cells in series carry one current, so each ages as it would alone.
#[test]
fn a_packs_life_has_its_least_and_its_most_aged_cell() {
    let sandbox = Sandbox::new();
    let life = "run spm --params okane2022 --with sei --soc 0.8 --step 'Discharge at 1C for 5 min' --step 'Charge at 1C for 5 min' --cycles 21 --cycle-summary c.csv";
    let lost = |flags: &str| {
        sandbox.ok(&format!("{life} {flags}"));
        Rows::parse(&sandbox.read("c.csv"))
    };
    sandbox.write("cells.csv", "Group,Cell,D_sei\n1,1,1e-19\n2,1,1e-20\n");
    let pack = lost("--pack 2s1p --cells cells.csv --plot life.svg");
    for (extreme, rate) in [("min", 1e-20), ("max", 1e-19)] {
        let alone = lost(&format!("--set D_sei={rate:e}")).last("lithium_lost");
        assert_near(pack.last(&format!("{extreme}(cells.lithium_lost)")), alone, 1e-3);
    }
    assert!(sandbox.read("life.svg").contains("LLI of a cell"));
}

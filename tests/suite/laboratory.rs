//! Measures, dQ/dV, the options of a fit, and BPX out.

use cellc::{Fit, Measurement, Protocol, Setup};
use proptest::prelude::RngExt;

use crate::common::{Rows, Sandbox, assert_near, largest_gap, run_text, seeded};

#[test]
fn measures_come_from_the_solution_and_not_from_its_rows() {
    let model = "axis x = line(1)\nstate u: 1 = 0\nstate v: 1 = 1\nd/dt u = v / 1 s\nd/dt v = -u / 1 s\nlet field = u * x";
    let flags = "--until 5 --every 100 --max-step 1 --rtol 1e-8 --atol 1e-8 --measure max(u),min(u),integral(u),mean(v),max(field),mean(field)";
    let (rows, _) = run_text(model, flags);
    let found = ["max(u)", "min(u)", "integral(u)", "mean(v)", "max(field)", "mean(field)"]
        .map(|name| rows.last(name));
    let area = 1.0 - 5_f64.cos();
    assert!(
        largest_gap(&found, &[1.0, -1.0, area, 5_f64.sin() / 5.0, 0.975, area / 10.0]) < 1e-6,
        "{found:?}"
    );
}

#[test]
fn a_measure_may_be_of_one_step() {
    let sandbox = Sandbox::new();
    let steps = "--step 'Discharge at 2 A for 60 s' --step 'Charge at 1 A for 30 s' --step 'Rest for 10 s' --every 1e6";
    let rows = sandbox
        .run(&format!("spm {steps} --measure 'integral(I),mean(I) in step 2' --summary steps.csv"));
    assert!(
        largest_gap(&[rows.last("integral(I)"), rows.last("mean(I) in step 2")], &[90.0, -1.0])
            < 1e-9
    );
    assert!(
        largest_gap(
            &Rows::parse(&sandbox.read("steps.csv")).column("integral(I)"),
            &[120.0, -30.0, 0.0]
        ) < 1e-9
    );
    assert!(sandbox.refused("run spm --measure top(V)").contains("`min`, `max`"));
}

/// The charge is a Gaussian in the voltage, and smoothing adds its variance to that one's.
#[test]
fn dqdv_of_a_known_peak_is_that_peak_smoothed() {
    let density = |volts: f64, width: f64| {
        0.1 + (-((volts - 3.5) / width).powi(2) / 2.0).exp()
            / (width * std::f64::consts::TAU.sqrt())
    };
    let voltages: Vec<_> = (0..=4000).map(|i| 3.7 - 1e-4 * f64::from(i)).collect();
    let times: Vec<_> = voltages
        .iter()
        .scan(0.0, |time, volts| {
            Some(std::mem::replace(time, *time + 0.36 * density(volts - 5e-5, 0.02)))
        })
        .collect();
    let curves = Measurement::new(times, voltages).current(vec![1.0; 4001]).dqdv(0.005).unwrap();
    let expected: Vec<_> =
        curves[0].voltage.iter().map(|volts| density(*volts, 0.02_f64.hypot(0.005))).collect();
    assert!(
        curves.len() == 1
            && curves[0].is_discharge
            && largest_gap(&curves[0].dq_dv, &expected) < 0.06
    );
    assert_near(curves[0].capacity[0], 1.04, 1e-3);

    let line = Measurement::new([0.0, 3600.0], [3.5401, 3.5]).current([1.0; 2]);
    line.dqdv(0.005).unwrap()[0].dq_dv.iter().for_each(|it| assert_near(*it, 1.0 / 0.0401, 1e-9));
}

/// With only its resistance free, the least squares of `ecm` are a weighted mean of the files' own.
#[test]
fn files_count_by_their_weights_their_windows_or_alike() {
    let sandbox = Sandbox::new();
    let cell = "ecm --set R_1=0 --set R_2=0";
    for (name, ohms, every) in [("a", 0.02, 1), ("b", 0.05, 10), ("c", 0.03, 10)] {
        sandbox.ok(&format!("run {cell} --set R_0={ohms} --step 'Discharge at 1 A for 90 s' --every {every} -o {name}.csv"));
    }
    for (flags, ohms) in [
        ("", (91.0 * 0.02 + 10.0 * 0.05) / 101.0),
        ("--balance", 0.035),
        ("--balance --weight 1 --weight 3", 0.0425),
        ("--window 't < 9.5 s'", (10.0 * 0.02 + 0.05) / 11.0),
        ("--balance --validate c.csv", 0.035),
    ] {
        sandbox.ok(&format!("fit {cell} --data a.csv --data b.csv --fit R_0=0.01:0.1 {flags} -o fit.json --stats stats.json"));
        let [found, stats]: [serde_json::Value; 2] =
            ["fit.json", "stats.json"].map(|it| sandbox.read(it).parse().unwrap());
        assert_near(found["parameters"]["R_0"].as_f64().unwrap(), ohms, 1e-3);
        assert_eq!(stats["compilations"], 1);
        found["validation"][0]["rmse_V"]
            .as_f64()
            .into_iter()
            .for_each(|volts| assert_near(volts, 0.005, 1e-2));
    }
    let said = sandbox
        .ok(&format!("run {cell} --set R_0=0.03 --data a.csv --data b.csv --plot both.svg"))
        .stdout;
    assert!(
        said.contains("a.csv: Voltage RMSE: 10.00 mV")
            && said.contains("b.csv: Voltage RMSE: 20.00 mV"),
        "{said}"
    );
}

#[test]
fn a_factor_keeps_a_function_and_each_file_its_temperature() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "slow.cell",
        "import \"params/ecker2015\"\nset D_s_n(theta, T) = 0.4 * previous(theta, T)",
    );
    for kelvin in [278, 308] {
        sandbox.ok(&format!("run spm --params slow.cell --set T_0={kelvin} --step 'Discharge at 1C' --every 60 -o {kelvin}.csv"));
    }
    sandbox.ok("fit spm --params ecker2015 --data 278.csv --ambient 278 --data 308.csv --ambient 308K --fit D_s_n*=0.1:10 -o fit.cell --bpx fit.json");
    let [truth, others @ ..] = ["slow.cell", "fit.cell", "fit.json", "ecker2015 --set D_s_n*=0.4"]
        .map(|set| {
            sandbox
                .run(&format!(
                    "spm --params {set} --set T_0=290 --step 'Discharge at 1C for 3000 s'"
                ))
                .column("Voltage")
        });
    others.iter().for_each(|own| assert!(largest_gap(own, &truth) < 1e-4));
}

#[test]
fn a_temperature_alone_gives_the_cooling() {
    let sandbox = Sandbox::new();
    let cell = "spm --params chen2020 --thermal";
    let rows = sandbox
        .run(&format!("{cell} --set h_total=25 --step 'Discharge at 5 A for 2000 s' --every 50"));
    let lines: String = rows
        .column("Time")
        .iter()
        .zip(rows.column("Temperature"))
        .map(|(t, kelvin)| format!("{t},5,{kelvin}\n"))
        .collect();
    sandbox.write("warm.csv", format!("Time [s],Current [A],Temperature [K]\n{lines}"));
    let found: serde_json::Value = sandbox
        .ok(&format!("fit {cell} --data warm.csv --fit h_total=1:100 -o - --plot fit.svg"))
        .stdout
        .parse()
        .unwrap();
    assert_near(found["parameters"]["h_total"].as_f64().unwrap(), 25.0, 1e-3);
}

#[test]
fn two_ageing_rates_are_found_in_a_noisy_fade() {
    let setup = Setup::new("spm")
        .params("okane2022")
        .with("sei")
        .with("active_loss")
        .mesh("x_n=1,x_s=1,x_p=1,r_n=spectral:4,r_p=spectral:4");
    let cycle = || Protocol::steps(["Discharge at 1C", "Charge at C/2"]).unwrap().every(1e6);
    let truth = [("D_sei", 1e-18), ("k_loss_n", 2e-5)];
    let made = truth.iter().fold(setup.clone(), |it, (name, value)| it.set(name, *value));
    let (life, mut random) =
        (made.compile().unwrap().solve(&cycle().cycles(40)).unwrap(), seeded());
    let noisy = life
        .cycles()
        .iter()
        .map(|it| (it.number as f64, it.discharge + random.random_range(-3e-4..3e-4)));
    let (cycles, capacities): (Vec<_>, Vec<_>) = noisy.unzip();
    let fit =
        Fit::new(setup).data(Measurement::fade(cycles, capacities).steps(cycle())).starts(1, 0);
    let fitted = truth
        .iter()
        .fold(fit, |fit, (name, value)| fit.parameter(name, value / 20.0, value * 4.0))
        .run()
        .unwrap();
    for (name, value) in truth {
        let found = fitted.estimate(name).unwrap();
        assert!(
            found.is_determined && (found.interval[0]..found.interval[1]).contains(&value),
            "{found:?}"
        );
    }
}

#[test]
fn a_set_runs_as_it_did_after_it_has_been_bpx() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.cell", "import \"params/chen2020\"\nset U_ref_p(theta) = previous(theta) - 0.02 V * atan(9 * theta)\nset t_plus(c, T) = 0.2594 + c / 1e9 mol/m^3");
    for (set, said) in [
        ("chen2020", "`sigma_cn`"),
        ("ecker2015", "Arrhenius"),
        ("odd.cell", "a table that is within"),
        ("odd.cell", "changes with concentration"),
    ] {
        let remarks = sandbox.ok(&format!("params {set} --bpx out.json")).stderr;
        assert!(remarks.contains(said), "{remarks}");
        let [own, back] = [set, "out.json"].map(|it| sandbox.run(&format!("dfn --params {it} --mesh r_n=spectral:12,r_p=spectral:12 --step 'Discharge at 1C for 3400 s'")));
        assert!(largest_gap(&own.column("Voltage"), &back.column("Voltage")) < 1e-4, "{set}");
    }
}

/// 1 A·h over 0.2 V and a hold, in which the current dies away. The voltage has 0.5 mV of noise.
#[test]
fn dqdv_leaves_out_a_hold_and_keeps_a_plateau() {
    let (mut random, times) = (seeded(), Vec::from_iter((0..=720).map(|i| 10.0 * f64::from(i))));
    let noisy =
        |time: &f64| 4.0 + 0.2 * (time / 3600.0).min(1.0) + random.random_range(-5e-4..5e-4);
    let voltages: Vec<_> = times.iter().map(noisy).collect();
    let currents = times.iter().map(|time| -((3600.0 - time) / 900.0).exp().min(1.0));
    let held = Measurement::new(times.clone(), voltages.clone()).current(Vec::from_iter(currents));
    let peak =
        |data: Measurement| data.dqdv(0.005).unwrap()[0].dq_dv.iter().fold(0.0, |a, b| b.max(a));
    assert_near(peak(held), 5.0, 0.05);
    assert!(peak(Measurement::new(times, voltages).current(vec![-1.0; 721])) > 100.0);

    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "Time [s],Current [A],Voltage [V]\n0,1,4\n1800,1,3.5\n3600,1,3.5\n");
    for flags in ["", "--scale-current -1"] {
        let table = sandbox.ok(&format!("dqdv a.csv {flags}")).stdout;
        assert_eq!(table.split_whitespace().rev().nth(1), Some("1"));
    }
}

#[test]
fn bpx_has_what_its_readers_need_and_names_what_it_lacks() {
    let sandbox = Sandbox::new();
    let written = |command: &str| -> serde_json::Value {
        sandbox.ok(&format!("{command} --bpx out.json"));
        sandbox.read("out.json").parse().unwrap()
    };
    let separator = &written("params marquis2019")["Parameterisation"]["Separator"];
    let [porosity, efficiency] =
        ["Porosity", "Transport efficiency"].map(|key| separator[key].as_f64().unwrap());
    assert_near(efficiency.ln() / porosity.ln(), 1.5, 1e-4);
    let cell = &written("params prada2013")["Parameterisation"]["Cell"];
    assert_near(cell["Volume [m3]"].as_f64().unwrap(), 0.3 * 0.6 * 139e-6, 1e-12);
    assert!(cell["External surface area [m2]"].is_number());

    sandbox.write("slope.cell", "import \"params/chen2020\"\nlet cube(x) = x^3\nset dUdT_p(theta) = cube'(2 * theta) * 1 mV/K");
    let table = &written("params slope.cell")["Parameterisation"]["Positive electrode"]["Entropic change coefficient [V.K-1]"];
    let [xs, ys] = ["x", "y"].map(|key| {
        Vec::from_iter(table[key].as_array().unwrap().iter().filter_map(|it| it.as_f64()))
    });
    assert!(largest_gap(&ys, &Vec::from_iter(xs.iter().map(|x| 0.012 * x * x))) < 1e-9);

    sandbox.write("own.cell", "import \"spm\"\nparam unheard: 1 = 1");
    let cell = "own.cell --params chen2020 --with contact --soc 0.7 --set unheard=2";
    sandbox.ok(&format!(
        "run {cell} --set R_contact=0.02 --step 'Discharge at 1C for 1 min' -o a.csv"
    ));
    let file = written(&format!("fit {cell} --data a.csv --fit R_contact=0.001:0.1"));
    let soc = &file["State"]["Initial conditions"]["Initial state-of-charge"];
    assert_near(soc.as_f64().unwrap(), 0.7, 1e-6);
    let description = file["Header"]["Description"].as_str().unwrap();
    for lost in ["`R_contact = 0.02", "`unheard = 2`", "`contact`", "`sigma_cn`"] {
        assert!(description.contains(lost), "{description}");
    }
    assert!(sandbox.refused("params chen2020 --set L_m=1 --bpx out.json").contains("did you mean"));
}

#[test]
fn a_panel_has_one_unit_and_a_logarithm_takes_the_size() {
    let sandbox = Sandbox::new();
    let run = "run spm --soc 0.5 --step 'Charge at 1C for 1 min' --measure min(V) --plot a.svg";
    sandbox.ok(run);
    assert!(!sandbox.read("a.svg").contains("min(V)"));
    sandbox.ok(&format!("{run} --panel 'log I' --panel 'V, T, V_anode'"));
    for label in [">|Current| [A]<", ">Voltage, V_anode [V]<"] {
        assert!(sandbox.read("a.svg").contains(label), "{label}");
    }
}

/// Values that are too slow empty the cell within the gap, and the charge that this withholds makes up for them.
#[test]
fn a_window_over_the_knee_before_a_rest_finds_the_values() {
    let sandbox = Sandbox::new();
    let cell = "dfn --params chen2020 --with contact --soc 1 --mesh x_n=5,x_s=3,x_p=5";
    let truth = [("D_s_p*", 0.6), ("D_s_n*", 0.6), ("R_contact", 0.006)];
    let values = truth.map(|(name, value)| format!("--set {name}={value}")).join(" ");
    sandbox.ok(&format!(
        "run {cell} {values} --step 'Discharge at 1.5C' --step 'Rest for 30 min' -o a.csv"
    ));
    let bounds = "--fit D_s_p*=0.1:10 --fit D_s_n*=0.1:10 --fit R_contact=1e-4:0.03 --starts 1";
    let found: serde_json::Value = sandbox
        .ok(&format!("fit {cell} --data a.csv {bounds} --window 'V > 3 V' -o -"))
        .stdout
        .parse()
        .unwrap();
    truth.iter().for_each(|(name, value)| {
        assert_near(found["parameters"][name].as_f64().unwrap(), *value, 1e-2)
    });
}

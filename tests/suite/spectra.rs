//! Impedance, against closed forms and against a sine in time, and its measured files.

use std::f64::consts::TAU;

use cellc::{Fit, Measurement, Optimisation, Protocol, Setup, Spectrum};
use faer::c64;
use proptest::prelude::RngExt;

use crate::common::{Sandbox, seeded};

const FREQUENCIES: [f64; 6] = [1e-4, 1e-2, 0.3, 5.0, 100.0, 3e3];

fn spectrum(setup: Setup) -> Vec<c64> {
    let Spectrum { real, imaginary, .. } =
        setup.compile().unwrap().impedance(&FREQUENCIES).unwrap();
    real.into_iter().zip(imaginary).map(|(re, im)| c64::new(re, im)).collect()
}

#[track_caller]
fn assert_alike(found: &[c64], expected: impl IntoIterator<Item = c64>, relative: f64) {
    for (found, expected) in found.iter().zip(expected) {
        assert!((found / expected - 1.0).norm() < relative, "{found} is not {expected}");
    }
}

#[test]
fn the_spm_has_its_closed_form() {
    let lines = "set U_ref_n(theta) = 0.5 V - 0.4 V * theta\nset U_ref_p(theta) = 4.5 V - 1 V * theta\nset m_n = 1e-6 A*m^2.5/mol^1.5\nset m_p = 4e-6 A*m^2.5/mol^1.5";
    let setup = Setup::new("spm")
        .params("chen2020")
        .file("linear.cell", lines)
        .params("linear.cell")
        .with("double_layer");
    // Diffusion is quick enough for the modes to resolve it at the highest frequency.
    let setup = setup.set("D_s_n", 3e-12).set("D_s_p", 1e-12);
    let found = spectrum(setup.mesh("r_n=spectral:40,r_p=spectral:40"));
    let (faraday, area) = (96485.33212, 1.58 * 0.065);
    let electrodes = [
        [85.2e-6, 0.75, 5.86e-6, 3e-12, 33133.0, 29866.0, 1e-6, 0.4],
        [75.6e-6, 0.665, 5.22e-6, 1e-12, 63104.0, 17038.0, 4e-6, 1.0],
    ];
    let expected = FREQUENCIES.map(|frequency| {
        let s = c64::new(0.0, TAU * frequency);
        let each =
            electrodes.map(|[thickness, active, radius, diffusivity, most, own, rate, slope]| {
                let (beta, exchange) = (
                    radius * (s / diffusivity).sqrt(),
                    rate * f64::sqrt(1000.0 * own * (most - own)),
                );
                let coth = (1.0 + (-2.0 * beta).exp()) / (1.0 - (-2.0 * beta).exp());
                let z = 8.314462618 * 298.15 / (faraday * exchange)
                    + slope * radius / (faraday * most * diffusivity * (beta * coth - 1.0));
                1.0 / (area * 3.0 * active / radius * thickness * (s * 0.2 + 1.0 / z))
            });
        each[0] + each[1] + 1e-9 / area
    });
    assert_alike(&found, expected, 2e-4);
}

#[test]
fn a_pack_of_circuits_has_the_impedance_of_its_network() {
    let setup = Setup::new("ecm")
        .soc(0.5)
        .set("R_0", 0.04)
        .pack("3s2p")
        .set("R_bus", 0.01)
        .set("R_link", 0.002);
    let expected = FREQUENCIES.map(|frequency| {
        let s = c64::new(0.0, TAU * frequency);
        let cell = 0.04
            + 0.02 / (1.0 + 10.0 * s)
            + 0.04 / (1.0 + 200.0 * s)
            + 0.5 / (0.680616 * 3600.0 * s);
        3.0 / (1.0 / cell + 1.0 / (cell + 0.01)) + 0.004
    });
    assert_alike(&spectrum(setup), expected, 1e-9);
}

#[test]
fn the_nested_elimination_agrees_with_the_general_one() {
    for setup in [
        Setup::new("dfn"),
        Setup::new("dfn-2+1d").thermal(),
        Setup::new("spme").pack("3s3p").spread("R_p=5%").set("R_bus", 0.01),
    ] {
        let setup = setup.with("double_layer").soc(0.6).mesh("x_n=4,x_s=2,x_p=4,y=4,z=3");
        assert_alike(
            &spectrum(setup.clone()),
            spectrum(setup.without(Optimisation::Structure)),
            1e-6,
        );
    }
}

#[test]
fn a_small_sine_in_time_gives_the_same() {
    let (frequency, sandbox) = (FREQUENCIES[3], Sandbox::new());
    let times: Vec<_> = (0..=2000).map(|i| f64::from(i) / (200.0 * frequency)).collect();
    let rows: String =
        times.iter().map(|t| format!("{t},{}\n", 0.02 * (TAU * frequency * t).cos())).collect();
    let step = format!("Follow \"{}\"", sandbox.write("sine.csv", rows).path("sine.csv").display());
    let setup = Setup::new("dfn")
        .params("chen2020")
        .with("double_layer")
        .soc(0.5)
        .mesh("x_n=6,x_s=3,x_p=6")
        .tolerances(1e-9, 1e-9);
    let solution = setup
        .compile()
        .unwrap()
        .solve(&Protocol::steps([step]).unwrap().times(times[1800..2000].to_vec()))
        .unwrap();
    let samples = solution.time().iter().zip(solution.values("V").unwrap());
    let amplitude: c64 =
        samples.map(|(t, volts)| volts * c64::new(0.0, -TAU * frequency * t).exp() / 100.0).sum();
    assert_alike(&[-amplitude / 0.02], [spectrum(setup)[3]], 2e-3);
}

#[test]
fn three_parameters_are_found_in_a_noisy_spectrum() {
    let setup = Setup::new("spm").params("chen2020").with("double_layer").with("contact").soc(0.5);
    let truth = [("R_contact", 0.004), ("C_dl_n", 0.5), ("m_p*", 0.4)];
    let frequencies: Vec<_> = (-24..=24).map(|i| 10_f64.powf(f64::from(i) / 8.0)).collect();
    let made = truth.iter().fold(setup.clone(), |it, (name, value)| it.set(name, *value));
    let (exact, mut random) = (made.compile().unwrap().impedance(&frequencies).unwrap(), seeded());
    let mut covered = 0;
    for _ in 0..20 {
        let mut noisy = |parts: &[f64]| -> Vec<_> {
            let sizes = exact.real.iter().zip(&exact.imaginary).map(|(re, im)| re.hypot(*im));
            parts
                .iter()
                .zip(sizes)
                .map(|(it, size)| it + size * random.random_range(-0.01..0.01))
                .collect()
        };
        let data =
            Measurement::spectrum(frequencies.clone(), noisy(&exact.real), noisy(&exact.imaginary));
        let fit = Fit::new(setup.clone()).data(data).starts(1, 0);
        let fit = truth
            .iter()
            .fold(fit, |fit, (name, value)| fit.parameter(name, value / 30.0, value * 5.0));
        let fitted = fit.run().unwrap();
        for (name, value) in truth {
            let found = fitted.estimate(name).unwrap();
            assert!(found.is_determined && (found.value / value - 1.0).abs() < 0.05, "{found:?}");
            covered += usize::from((found.interval[0]..found.interval[1]).contains(&value));
        }
    }
    // Of 60 intervals of 95%, fewer than this hold their values once in a hundred times.
    assert!(covered >= 53, "{covered}");
}

/// Each holds the same three points of a resistor beside two pairs and a capacitor.
#[test]
fn spectra_are_read_as_potentiostats_save_them() {
    let sandbox = Sandbox::new();
    let points = [0, 2, 4].map(|i| (FREQUENCIES[i], spectrum(Setup::new("ecm").soc(0.5))[i]));
    type Line = fn(f64, c64) -> String;
    let layouts: [(&str, Line, &str); 13] = [
        (
            "EC-Lab ASCII FILE\nNb header lines : 3\nfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\ttime/s\t<Ewe>/V\t<I>/mA\n",
            |f, z| format!("{f:E}\t{:E}\t{:E}\t{f}\t3.7\t0.1\n", z.re, -z.im).replace('.', ","),
            "",
        ),
        (
            "EXPLAIN\nZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\n\t#\ts\tHz\tohm\tohm\n",
            |f, z| format!("\t0\t1\t{f}\t{}\t{}\n", z.re, z.im),
            "EXPERIMENTABORTED\tTOGGLE\tT\n",
        ),
        (
            "ZPLOT2 ASCII\nFreq(Hz)\tAmpl\tZ'(a)\tZ''(b)\nEnd Comments\n",
            |f, z| format!("{f}\t0.01\t{}\t{}\n", z.re, z.im),
            "",
        ),
        (
            "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω)\n",
            |f, z| format!("1;{f};{};{}\n", z.re, -z.im),
            "",
        ),
        (
            "Frequency [kHz],Zre [mOhm],Zim [mOhm]\n",
            |f, z| format!("{},{},{}\n", f / 1e3, 1e3 * z.re, 1e3 * z.im),
            "",
        ),
        (
            "f (Hz),|Z| (Ohm),Phase (deg)\n",
            |f, z| format!("{f},{},{}\n", z.norm(), z.arg().to_degrees()),
            "",
        ),
        (
            "Frequency,Zreal,Zimag\n[kHz],mOhm,mOhm\n",
            |f, z| format!("{},{},{}\n", f / 1e3, 1e3 * z.re, 1e3 * z.im),
            "",
        ),
        (
            "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\tRe(Zwe-ce)/Ohm\t-Im(Zwe-ce)/Ohm\n",
            |f, z| format!("{f}\t1\t1\t{}\t{}\n", z.re, -z.im),
            "",
        ),
        (
            "\"Title\"\n0,2,1\n3\n\" Freq (Hz)  Bias  Z'(a)  Z''(b)\"\n",
            |f, z| format!("{f},0,{},{}\n", z.re, z.im),
            "",
        ),
        (
            "t,V,f,Zre,Zim\n0,4,0,0,0\n0,4,0,0,0\n0,4,0,0,0\n0,4,0,0,0\n",
            |f, z| format!("1,4,{f},{},{}\n", z.re, z.im),
            "",
        ),
        ("", |f, z| format!("{f},{},{}\n", z.re, z.im), ""),
        (
            "freq_Hz,real_impedance_mohm,Z_imag_Ohm\n",
            |f, z| format!("{f},{},{}\n", 1e3 * z.re, z.im),
            "",
        ),
        (
            "# Frequency (Hz) Impedance (Ohm) Phase (rad)\n",
            |f, z| format!("{f} {} {}\n", z.norm(), z.arg()),
            "",
        ),
    ];
    for (head, line, foot) in layouts {
        sandbox.write("z.txt", format!("{head}{}{foot}", points.map(|(f, z)| line(f, z)).concat()));
        let said = sandbox.ok("impedance ecm --soc 0.5 --data z.txt --plot z.svg").stdout;
        assert!(said.contains("0.00% of |Z|, over 3 frequencies"), "{head}{said}");
    }
    sandbox.write("z.txt", "freq,Zre,Zim\n1,2,-3\n2,x,-3\n");
    assert!(sandbox.refused("impedance ecm --data z.txt").contains("z.txt:3"));
    sandbox.write("z.txt", "FREQ,RE(Z),IM(Z)\n1,2,-3\nopen,open,open\n2,1,-3\n");
    assert!(sandbox.refused("impedance ecm --data z.txt").contains("breaks off here"));
    sandbox.write("z.txt", "a,b,c\n1,2,-3\n");
    assert!(sandbox.refused("impedance ecm --data z.txt").contains("is no spectrum"));
    assert!(sandbox.ok("impedance spm").stderr.contains("--with double_layer"));
}

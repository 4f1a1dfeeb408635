//! Three stiff problems against the values of the Bari test set for initial value problem solvers
//! (Mazzia and Magherini), with bounds on the work that they take.

use cellc::{Protocol, Setup};

/// The most steps, residuals and factorisations.
type Budget = [usize; 3];

fn check(model: &str, end: f64, atol: f64, published: &[f64], budget: Budget) {
    let path = format!("{}/tests/models/{model}.cell", env!("CARGO_MANIFEST_DIR"));
    let solution = Setup::new(path)
        .tolerances(1e-8, atol)
        .compile()
        .unwrap()
        .solve(&Protocol::until(end))
        .unwrap();
    for (i, expected) in published.iter().enumerate() {
        let found = solution.values(&format!("y_{}", i + 1)).unwrap().last().unwrap();
        assert!(
            (found / expected - 1.0).abs() < 1e-5,
            "{model}: y_{} is {found}, not {expected}",
            i + 1
        );
    }
    let work = solution.work();
    let used = [work.steps, work.residuals, work.factorisations];
    assert!(used.iter().zip(budget).all(|(used, most)| *used <= most), "{model} took {work:?}");
}

#[test]
fn robertson() {
    let published = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.999999979166505];
    check("robertson", 1e11, 1e-15, &published, [2500, 4000, 500]);
}

#[test]
fn hires() {
    let published = [
        0.7371312573325668e-3,
        0.1442485726316185e-3,
        0.5888729740967575e-4,
        0.1175651343283149e-2,
        0.2386356198831331e-2,
        0.6238968252742796e-2,
        0.2849998395185769e-2,
        0.2850001604814231e-2,
    ];
    check("hires", 321.8122, 1e-11, &published, [1200, 2000, 250]);
}

#[test]
fn akzo_nobel() {
    let published = [
        0.1150794920661702,
        0.1203831471567715e-2,
        0.1611562887407974,
        0.3656156421249283e-3,
        0.1708010885264404e-1,
        0.4873531310307455e-2,
    ];
    check("akzo", 180.0, 1e-10, &published, [700, 1200, 150]);
}

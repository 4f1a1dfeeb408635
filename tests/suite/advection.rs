//! `upwind`, and the warning that points to it.

use crate::common::{Sandbox, assert_near, run_text};

const PIPE: &str = "param D: 1 = 1e-4
    param v: 1 = 2
    axis x = line(1)
    mesh x = 50
    state c: 1 on x = 0
    output c
    ";

#[test]
fn a_front_is_carried_either_way_at_its_speed_with_no_overshoot() {
    for (v, inlet) in [(2.0, "start"), (-2.0, "end")] {
        let model = format!(
            "{PIPE}d/dt c = -div(upwind(v, c), x) / 1 s
            c at x.{inlet} = 1
            output held = integral(c, x)"
        );
        let (rows, messages) =
            run_text(&model, &format!("--until 0.15 --set v={v} --rtol 1e-9 --atol 1e-9"));
        assert_near(rows.last("held"), 0.3, 1e-7);
        let mut profile = rows.field("c").pop().unwrap();
        if v < 0.0 {
            profile.reverse();
        }
        // Upwind cells are stirred tanks in series, which fill as a Poisson distribution says.
        let (mut term, mut tail) = ((-15f64).exp(), 1.0);
        for (i, found) in profile.into_iter().enumerate() {
            tail -= term;
            term *= 15.0 / (i + 1) as f64;
            assert!((found - tail).abs() < 1e-6, "cell {i} holds {found}, not {tail}");
        }
        assert!(!messages.contains("warning"), "{messages}");
    }
}

#[test]
fn what_is_carried_piles_up_where_the_flow_slows() {
    let model = "axis a = line(1)
        axis b = line(1)
        axis x = a + b
        unknown c: 1 on x = 0
        solve c: div(upwind({ 3 on a, 0.5 on b }, c), x) = 0
        c at x.start = 2
        output c";
    let profile = run_text(model, "--until 1").0.field("c").pop().unwrap();
    for (i, found) in profile.into_iter().enumerate() {
        assert_near(found, if i < 20 { 2.0 } else { 12.0 }, 1e-9);
    }
}

#[test]
fn a_flow_that_is_solved_for_carries_a_uniform_field_unchanged_through_a_plane() {
    let model = "axis a = line(1)
        axis b = line(1)
        axis x = a + b
        axis y = line(1)
        axis plane = x * y
        mesh a = 4
        mesh b = 3
        mesh y = 5
        unknown p: 1 on plane = 0
        let flow = -({ 1 on a, 9 on b } on y) * grad(p, plane)
        solve p: div(flow, plane) = 0
        outward(flow) at plane.rim = 0
        p at x.start = 1
        p at y.end = 0
        state c: 1 on plane = 0
        d/dt c = -div(upwind(flow, c), plane) / 1 s
        c at x.start = 0.8
        output c";
    let (rows, messages) = run_text(model, "--until 1e6 --rtol 1e-8");
    assert!(rows.field("c").concat().iter().all(|c| (-1e-6..0.8 + 1e-6).contains(c)));
    rows.field("c").pop().unwrap().into_iter().for_each(|c| assert_near(c, 0.8, 1e-6));
    assert!(!messages.contains("warning"), "{messages}");
}

#[test]
fn central_differences_are_warned_of_above_a_peclet_number_of_two() {
    for rate in [
        "-div(v * c - D * grad(c, x), x)",
        "D * div(grad(c, x), x) - div(v * c, x)",
        "div(D * grad(c, x), x) - v * centred(grad(c, x))",
        "(div(3 * D * grad(2 * c, x), x) - 6 * v * centred(grad(c, x))) / 6",
    ] {
        let model = format!("{PIPE}d/dt c = ({rate}) / 1 s\nc at x.start = 1\nc at x.end = 0");
        let said = |diffusivity| run_text(&model, &format!("--until 0.1 --set D={diffusivity}")).1;
        let message = said(0.005);
        assert_eq!(message.matches("warning").count(), 1, "{rate}: {message}");
        assert!(message.contains("Péclet number is 8 ") && message.contains("upwind"), "{message}");
        assert!(!said(0.02).contains("warning"), "{rate}");
    }
}

#[test]
fn a_steep_front_of_nonlinear_diffusion_is_no_advection() {
    let model = format!(
        "{PIPE}d/dt c = div((D + c^4) * grad(c, x), x) / 1 s\nc at x.start = 1\nc at x.end = 0"
    );
    assert!(!run_text(&model, "--until 0.1").1.contains("warning"));
}

#[test]
fn an_inflow_with_no_condition_is_warned_of_and_a_spectral_mesh_refused() {
    let model = format!("{PIPE}d/dt c = -div(upwind(v, c), x) / 1 s\nc at x.start = 1");
    let message = run_text(&model, "--until 0.1 --set v=-1").1;
    assert!(message.contains("nothing says what flows in at `x.end`"), "{message}");
    let model = "axis r = sphere(1)\nmesh r = spectral:4\nstate c: 1 on r = 1
        d/dt c = -div(upwind(r, c), r) / 1 s";
    let message = Sandbox::new().write("m.cell", model).refused("check m.cell");
    assert!(message.contains("`upwind` needs finite volumes"), "{message}");
}

#[test]
fn what_is_carried_is_warned_of_in_a_bracket_through_an_unknown_and_on_modes() {
    let ends = |name| format!("{name} at x.start = 1\n{name} at x.end = 0");
    let bracket = "d/dt ((1 + t / 1 s) * c) = -div(v * c - D * grad(c, x), x) / 1 s";
    let tied = "unknown w: 1 on x = 0\nsolve w: w = 3 * c
        d/dt c = -div(v * w - D * grad(w, x), x) / 1 s";
    let modes = "param D: 1\naxis r = sphere(1)\nmesh r = spectral:6\nstate c: 1 on r = 0
        1 s * d/dt c = div(r * c + D * grad(c, r), r)\nc at r.end = 1";
    let lines =
        [(bracket, "c"), (tied, "w")].map(|(it, name)| format!("{PIPE}{it}\n{}", ends(name)));
    for model in [&lines[0], &lines[1], modes] {
        let said = |diffusivity| run_text(model, &format!("--until 0.1 --set D={diffusivity}")).1;
        assert!(said(0.002).contains("`c` may overshoot"), "{model}");
        assert!(!said(0.2).contains("warning"), "{model}");
    }
}

//! The entry points of `.fuzz/`. Each must return, whatever the bytes, and be able to show its refusal.

use std::fmt::Display;

use super::{Loaded, Setup, State, write_parameters};
use crate::bpx;
use crate::discretise::{Arrays, Mesh, MeshChoice, Request, Simplification};
use crate::language::{Method, Style, with_room, write_equations};
use crate::measured::{Profile, Recording};
use crate::protocol::Protocol;

/// The readers take paths, so that decoding is fuzzed too.
fn saved(bytes: &[u8], name: &str) -> String {
    let folder = std::env::temp_dir().join(format!("cellc-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join(name), bytes).unwrap();
    folder.join(name).display().to_string()
}

fn shown<T>(result: Result<T, impl Display>) -> Option<T> {
    result.map_err(|error| error.to_string()).ok()
}

/// The text, with any zero bytes of UTF-16 left out.
fn letters(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace('\0', "").to_lowercase()
}

/// As a model, which is taken as far as its loops, and as a parameter set.
pub fn cell(bytes: &[u8]) {
    // Imports stay inside the scratch folder.
    if ["\"/", ".."].iter().any(|path| letters(bytes).contains(path)) {
        return;
    }
    let file = saved(bytes, "fuzzed.cell");
    let Some(Loaded { model, .. }) = shown(Setup::new(&file).load()) else { return };
    if model.unknowns.is_empty() {
        shown(write_parameters(&Setup { parameters: vec![file], ..Setup::default() }));
    }
    let regions = model
        .lines
        .iter()
        .filter(|it| it.geometry != crate::language::Geometry::Counted)
        .flat_map(|line| &line.regions);
    let mesh = regions.map(|region| MeshChoice {
        region: region.name.clone(),
        method: match region.method {
            Method::Volumes(count) => Method::Volumes(count.min(3)),
            Method::Spectral(count) => Method::Spectral(count.min(3)),
        },
        span: region.span.clone(),
    });
    let request = Request {
        mesh: mesh.collect(),
        outputs: model.quantities.iter().filter(|it| it.is_listed).cloned().collect(),
        simplification: Simplification::None,
        ..Request::default()
    };
    with_room(|| {
        write_equations(&model, &[], Style::Text);
        shown(model.check_values(model.parameters_in_equations()));
        let mesh = shown(Mesh::new(&model, &request.mesh))?;
        let mut arrays = shown(Arrays::lower(&model, &mesh, &request))?;
        shown(arrays.differentiate())?;
        shown(arrays.schedule()).map(drop)
    });
}

/// As a protocol file, and so also as steps.
pub fn protocol(bytes: &[u8]) {
    // Profiles stay inside the scratch folder.
    if letters(bytes).lines().any(|line| line.contains("follow") && line.contains('/')) {
        return;
    }
    saved(b"0,1\n10,2\n", "drive.csv");
    if let Some(protocol) = shown(Protocol::read(saved(bytes, "steps.txt").as_ref())) {
        assert_eq!(protocol.cursor().take(1000).count(), protocol.len().min(1000));
    }
}

/// As a BPX file, with a model that reads it.
pub fn bpx(bytes: &[u8]) {
    let parameters = vec![saved(bytes, "fuzzed.json")];
    shown(Setup { parameters, ..Setup::new("spme") }.load().and_then(|it| it.model.validate()));
}

/// What is accepted as Python must be a function in the language too.
pub fn bpx_expression(bytes: &[u8]) {
    let Ok(Ok(body)) = str::from_utf8(bytes).map(bpx::translate) else { return };
    let file = saved(format!("let f(x: 1) = ({body})").as_bytes(), "fuzzed.cell");
    if let Err(errors) = Setup::new(file).load() {
        assert!(errors.iter().all(|error| error.message().contains("more than")), "{errors}");
    }
}

/// As a profile, a measured file of any kind, and a table of cells.
pub fn table(bytes: &[u8]) {
    let file = saved(bytes, "fuzzed.csv");
    if let Some(Profile { times, values, .. }) =
        shown(Profile::read(file.as_ref(), 1.0, &Default::default()))
    {
        assert!(times.len() == values.len() && times[0] == 0.0 && times.is_sorted());
    }
    if let Some(Recording { time, voltage, .. }) =
        shown(Recording::read_measured(file.as_ref(), &Default::default()))
    {
        assert!(
            !time.is_empty() && time.is_sorted() && voltage.is_none_or(|it| it.len() == time.len())
        );
    }
    shown(crate::measured::Spectrum::read(file.as_ref()))
        .and_then(|(it, _)| shown(it.check(&file)));
    shown(crate::measured::Fade::find_in(file.as_ref()))
        .flatten()
        .and_then(|(it, _)| shown(it.check(&file)));
    let mut pack =
        Setup { pack: Some(super::Pack { series: 3, parallel: 2 }), ..Setup::new("ecm") };
    pack.differences.table = Some(file);
    shown(pack.load().and_then(|it| it.model.validate()));
}

/// As a saved state. One that is taken must be written as it is read.
pub fn state(bytes: &[u8]) {
    let text = State::sealed(String::from_utf8_lossy(bytes).into());
    if let Some(state) = shown(State::from_text(None, &text)) {
        assert!(shown(State::from_text(None, &state.to_text())).is_some());
    }
}

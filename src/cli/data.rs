//! Measured files, and the flags of which each may have its own.

use std::path::PathBuf;

use clap::Args;

use super::flags::{RunFlags, kelvin, misuse};
use crate::{Error, Measurement, Setup};

#[derive(Args)]
pub struct DataFlags {
    /// Multiply the current of --data by this: -1 if a charge is positive in it
    #[arg(
        long,
        value_name = "X",
        default_value_t = 1.0,
        requires = "data",
        allow_negative_numbers = true
    )]
    scale_current: f64,

    /// The temperature at which --data was measured: 10degC. Give one for all files, or one for each
    #[arg(long, value_name = "T", requires = "data", value_parser = kelvin, allow_hyphen_values = true)]
    ambient: Vec<f64>,
}

/// Gives each file its value of a flag that is given once for all, once for each, or not at all.
pub fn each<T: Clone>(
    data: Vec<Measurement>,
    (flag, values): (&str, &[T]),
    give: impl Fn(Measurement, T) -> Measurement,
) -> Result<Vec<Measurement>, Error> {
    if values.len() > 1 && values.len() != data.len() {
        let message = format!("`{flag}` is given {} times, for {} files", values.len(), data.len());
        return Err(misuse(
            message,
            "give it once, or once for each `--data` and then each `--validate`",
        ));
    }
    let mut values = values.iter().cloned().cycle();
    Ok(data.into_iter().map(|one| values.next().into_iter().fold(one, &give)).collect())
}

impl DataFlags {
    /// The files, and the setup with no start if they have one each.
    pub fn read(
        &self,
        paths: &[PathBuf],
        model: &str,
        flags: &RunFlags,
    ) -> Result<(Vec<Measurement>, Setup), Error> {
        let (columns, mut own) = (flags.schedule.columns()?, flags.model.clone());
        let has_one_each = own.soc.len() > 1 && own.soc.len() == paths.len();
        let starts = if has_one_each { std::mem::take(&mut own.soc) } else { Vec::new() };
        let setup = flags.solver.applied_to(own.setup(model)?);
        let read =
            |path| Ok(Measurement::read_with(path, &columns)?.scale_current(self.scale_current));
        let data = paths.iter().map(read).collect::<Result<_, Error>>()?;
        let data = each(data, ("--soc", &starts), Measurement::start)?;
        Ok((each(data, ("--ambient", &self.ambient), Measurement::ambient)?, setup))
    }
}

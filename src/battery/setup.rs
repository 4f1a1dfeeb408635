//! Puts a model together from a user's choices: its files, options, parameter sets and values.

use std::sync::Arc;

use super::catalogue::{
    DEFAULT_PARAMETERS, NO_PLANE, bundled_effects, find_model, find_parameters, find_transverse,
};
use super::cycler::Cycler;
use super::effects::take_effects;
use super::pack::{CELL, Differences, Members, PACK, Pack, mark_own_starts};
use super::setting::Setting;
use super::state::State;
use super::timings::Timings;
use crate::bpx::EXPORT;
use crate::bpx::{Beneath, Bpx, refuse_unread_blend};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Source, list};
use crate::language::{Library, Model, Recipe, Tailoring, bundled, outline, outline_with};

/// The input by which a through-cell model is known, and the component that it becomes.
const CURRENT_DENSITY: &str = "i_cell";
const THROUGH_CELL: &str = "ThroughCell";
/// The parameter for the state of charge at the start, and the option that gives it a meaning where
/// a set does not.
pub const SOC: &str = "soc";
/// The option that gives the state of charge as it goes, and the one that leaves the start to the set.
const SOC_GAUGE: &str = "SOC";
const OWN_START: &str = "_own_start";
/// With that option, it is 1 for each cell that does start from a state of charge.
const HAS_SOC: &str = "_has_soc";

/// What each cycle's summary holds, and the option that gives them to a model that does not age.
pub const ACCOUNTS: [&str; 7] =
    ["lithium_lost", "active_n", "active_p", "pores_n", "LLI", "LAM_n", "LAM_p"];
const KEEP_ACCOUNTS: &str = "_accounts";

/// Where a run starts.
#[derive(Clone, Debug, Default)]
pub enum Start {
    /// At the model's initial values.
    #[default]
    Initial,
    /// At rest, at a state of charge between 0 and 1.
    Soc(f64),
    /// At rest, at the state of charge that gives this voltage.
    Voltage(f64),
    Saved(Arc<State>),
}

impl Start {
    /// In s.
    pub fn time(&self) -> f64 {
        if let Self::Saved(state) = self { state.time } else { 0.0 }
    }

    /// The state of charge, or else a first guess at it, if the start has one.
    pub fn soc(&self) -> Option<f64> {
        match *self {
            Self::Soc(soc) => Some(soc),
            Self::Voltage(_) => Some(0.5),
            Self::Initial | Self::Saved(_) => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// A bundled name or a path, either of which may end with a transverse model's name.
    pub model: String,
    pub transverse: Option<String>,
    pub options: Vec<String>,
    /// Bundled names or paths. Each overrides those before it.
    pub parameters: Vec<String>,
    pub start: Start,
    pub settings: Vec<Setting>,
    /// Texts that stand for the files of their names.
    pub texts: Vec<Arc<Source>>,
    pub pack: Option<Pack>,
    pub differences: Differences,
    /// Beside those of the settings, the names that will be given values or differentiated by.
    pub variables: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Loaded {
    pub setup: Setup,
    pub model: Model,
    /// `None` for a model that is no battery.
    pub cycler: Option<Cycler>,
    pub warnings: Diagnostics,
    /// The settings that the model has a parameter for.
    pub settings: Vec<Setting>,
    pub timings: Timings,
}

impl Setup {
    /// The options that `--thermal` and `--thermal=lumped` switch on.
    pub const THERMAL: &str = "thermal";
    pub const LUMPED_THERMAL: &str = "lumped_thermal";

    pub fn new(model: impl Into<String>) -> Self {
        Self { model: model.into(), ..Self::default() }
    }

    /// Their names without folders, so that a moved file is still the same set.
    pub(super) fn parameter_sets(&self) -> Vec<String> {
        let names =
            self.parameters.iter().map(|name| name.rsplit(['/', '\\']).next().unwrap_or(name));
        let default = self.parameters.is_empty().then_some(DEFAULT_PARAMETERS);
        names.chain(default).map(|name| name.replace(char::is_control, " ").trim().into()).collect()
    }

    fn named(&self) -> impl Iterator<Item = &str> {
        let settings = self.settings.iter().map(|it| it.name.text());
        settings.chain(self.variables.iter().map(String::as_str))
    }

    fn tailoring(&self, members: &Members) -> Tailoring {
        let of_instances = self.named().filter(|name| name.contains('.'));
        let mut varied: Vec<String> = members.names().map(|name| name.text().into()).collect();
        varied.extend(varied.iter().any(|name| name == SOC).then(|| HAS_SOC.into()));
        Tailoring {
            counts: self.pack.map(Pack::counts).unwrap_or_default(),
            varied,
            of_instances: of_instances.map(|name| name.trim_end_matches('*').into()).collect(),
        }
    }

    /// Gives a checked model the user's values.
    pub(super) fn bind(
        &self,
        library: &mut Library,
        recipe: &Recipe,
        (bpx, members): (&[Bpx], &Members),
        mut model: Model,
        timings: Timings,
    ) -> Result<Loaded, Diagnostics> {
        model.files = std::mem::take(&mut library.from_disk);
        self.check_options(recipe, &model)?;
        refuse_unread_blend(&model, bpx)?;
        for name in self.named().filter_map(|name| name.strip_suffix('*')) {
            model.find_parameter(name).into_iter().for_each(|id| model.add_factor(id));
        }
        let (settings, mut warnings) = self.apply_settings(library, &mut model)?;
        members.give(&mut model)?;
        mark_own_starts(&mut model, SOC, HAS_SOC);
        let is_set =
            |id| settings.iter().any(|it| model.find_parameter(it.name.text()) == Some(id));
        let lost = model.lost_defaults.iter().filter(|(id, _)| !is_set(*id));
        warnings.extend(model.remarks.iter().chain(lost.map(|(_, warning)| warning)).cloned());
        bpx.iter().try_for_each(|file| file.check_coverage(&model))?;
        warnings.extend(bpx.iter().flat_map(|file| file.warnings(&model)));
        Ok(Loaded {
            setup: self.clone(),
            cycler: Cycler::find(&model)?,
            model,
            warnings,
            settings,
            timings,
        })
    }

    /// [Loads](Self::load) a model that is [offering](Loaded::offering) these `quantities`.
    pub fn load_for<'a>(
        &self,
        quantities: impl Iterator<Item = &'a str>,
    ) -> Result<Loaded, Diagnostics> {
        self.load()?.offering(quantities)
    }

    pub(super) fn recipe(
        &self,
        library: &mut Library,
        members: &Members,
    ) -> Result<(Recipe, Vec<Bpx>), Diagnostics> {
        let (file, suffix) = find_model(library, &self.model)?;
        let own = outline_with(library, &file, &self.options)?;
        if let (Some(a), Some(b)) = (suffix, &self.transverse) {
            return Err(Diagnostic::error(format!(
                "two transverse models are given, `{a}` and `{b}`"
            ))
            .into());
        }
        let plane = suffix.or(self.transverse.as_deref());
        let is_through_cell = own.inputs.iter().any(|input| input == CURRENT_DENSITY);
        if let Some(plane) = plane.filter(|_| !is_through_cell) {
            let error = Diagnostic::error(format!(
                "`{}` is no through-cell model, so it cannot go under `{plane}`",
                file.source.name
            ));
            return Err(error
                .note(
                    "a through-cell model has the inputs `i_cell` and `T`, and defines `V` and `q`",
                )
                .into());
        }
        let (mut root, mut components) = match is_through_cell {
            true => (
                find_transverse(library, plane.unwrap_or(NO_PLANE))?,
                vec![(THROUGH_CELL.into(), file)],
            ),
            false => (file, Vec::new()),
        };

        let layers = &mut Beneath::default();
        let parameters = self.parameters.iter().map(|name| find_parameters(library, name, layers));
        let (parameters, bpx): (Vec<_>, Vec<_>) = parameters.collect::<Result<_, _>>()?;
        let is_battery = is_through_cell || own.inputs.iter().any(|input| input == Cycler::TARGET);
        let defaults = match is_battery && parameters.is_empty() {
            true => vec![find_parameters(library, DEFAULT_PARAMETERS, layers)?.0],
            false => Vec::new(),
        };
        if self.pack.is_some() && !is_battery {
            return Err(Diagnostic::error((
                format!("`{}` is no battery, so it takes no ", self.model),
                Choice::Pack,
            ))
            .into());
        } else if self.pack.is_some() {
            let pack = library.bundled(PACK).expect("the pack is bundled")?;
            components.push((CELL.into(), std::mem::replace(&mut root, pack)));
        }
        let (mut options, tailoring) = (self.options.clone(), self.tailoring(members));
        let is_gauged = options.iter().any(|option| option == SOC_GAUGE)
            || tailoring.varied.iter().any(|name| name == SOC);
        if layers.leaves_soc_to_model(self.start.soc().is_some()) {
            options.push(SOC.into());
        } else if layers.leaves_soc_to_model(is_gauged) {
            options.extend([SOC, OWN_START].map(String::from));
        }
        let mut recipe = Recipe {
            root,
            components,
            options,
            effects: Vec::new(),
            defaults,
            parameters,
            tailoring,
        };
        let has_cell = is_through_cell || own.open_components.iter().any(|it| it == THROUGH_CELL);
        take_effects(
            library,
            &mut recipe,
            has_cell.then_some(THROUGH_CELL),
            self.pack.map(|_| CELL),
        )?;
        Ok((recipe, bpx.into_iter().flatten().collect()))
    }

    fn check_options(&self, recipe: &Recipe, model: &Model) -> Result<(), Diagnostic> {
        let mut asked = self.options.iter().filter(|option| recipe.options.contains(option));
        let Some(option) = asked.find(|option| !model.options.contains(option)) else {
            return Ok(());
        };
        // Heat is the transverse model's to offer.
        let is_heat = [Self::THERMAL, Self::LUMPED_THERMAL].contains(&option.as_str());
        if option == "strings" && self.pack.is_none() {
            return Err(Diagnostic::error((
                "`strings` is a way to join the cells of a ",
                Choice::Pack,
            )));
        }
        let cell = recipe
            .components
            .iter()
            .find(|(name, _)| name == CELL)
            .map_or(&recipe.root, |it| &it.1);
        let is_own_plane =
            recipe.components.iter().any(|(name, _)| name == THROUGH_CELL) && !cell.is_bundled();
        if is_heat && is_own_plane {
            let (plane, part) =
                (&cell.source.name, if option == Self::THERMAL { "plane" } else { "lumped" });
            return Err(Diagnostic::error(format!(
                "the transverse model `{plane}` has no option `{option}`"
            ))
            .help(format!("add `option {option} {{ import \"heat/{part}\" }}` to it")));
        }
        if option == Self::LUMPED_THERMAL && model.options.iter().any(|own| own == Self::THERMAL) {
            return Err(Diagnostic::error(format!("`{}` has no lumped thermal form", self.model))
                .help((
                    "use ",
                    Choice::Thermal,
                    ", or a model with one through-cell model, such as one under `cc2d`",
                )));
        }
        let effects = bundled_effects().into_iter().map(|effect| effect.name);
        let error = Diagnostic::error(format!("`{}` has no option `{option}`", self.model))
            .suggest(
                option,
                model
                    .options
                    .iter()
                    .map(String::as_str)
                    .chain(effects.map(|name| -> &str { name })),
            );
        Err(if model.options.is_empty() {
            error
        } else {
            error.note(format!("it has {}", list(&model.options)))
        })
    }

    /// A name that some other model reads is passed over with a warning, so that one command line
    /// can serve several models. Any other is an error.
    fn apply_settings(
        &self,
        library: &mut Library,
        model: &mut Model,
    ) -> Result<(Vec<Setting>, Diagnostics), Diagnostics> {
        let (mut applied, mut warnings, mut errors) =
            (Vec::new(), Diagnostics::default(), Diagnostics::default());
        let mut suite = None;
        let mut is_in_suite = |name: &str| {
            suite.get_or_insert_with(|| suite_parameters(library)).iter().any(|known| known == name)
        };
        let soc = self.start.soc().map(|soc| Setting::new(Choice::Soc, SOC, soc));
        for setting in soc.iter().chain(&self.settings) {
            let name = setting.name.text();
            let stem = name.trim_end_matches('*');
            match model.find_parameter(name) {
                Some(id) => match setting.apply(model, id) {
                    Ok(()) => applied.push(setting.clone()),
                    Err(error) => errors.push(error),
                },
                None if name == SOC => errors.push(match self.start.soc() {
                    Some(_) if model.options.iter().any(|option| option == SOC) => {
                        Diagnostic::error("the state of charge has no effect")
                            .at(&setting.name, "")
                            .note(("one ", Choice::Params, " file has its own, and a later one sets the initial concentrations"))
                    }
                    Some(_) => {
                        Diagnostic::error(format!("`{}` has no state of charge to set", self.model))
                            .at(&setting.name, "")
                    }
                    None => setting.unknown(model).help(("the state of charge is set with ", Choice::Soc)),
                }),
                None if model.spare_parameters.iter().any(|spare| spare.name == stem) || is_in_suite(stem) =>
                {
                    warnings.push(without_effect(setting));
                }
                None => errors.push(setting.unknown(model)),
            }
        }
        for spare in model
            .spare_parameters
            .iter()
            .filter(|spare| !spare.is_bundled && !is_in_suite(&spare.name))
        {
            let warning =
                Diagnostic::warning(format!("the model has no parameter `{}`", spare.name))
                    .at(&spare.span, "this has no effect");
            warnings.push(
                warning
                    .suggest(&spare.name, model.parameters.iter().map(|parameter| &parameter.name)),
            );
        }
        errors.or_ok((applied, warnings))
    }
}

impl Loaded {
    /// A quantity that the model lacks may be the name of an option, which then defines it.
    pub fn offering<'a>(
        self,
        quantities: impl Iterator<Item = &'a str>,
    ) -> Result<Self, Diagnostics> {
        let lacks = |name: &&str| self.model.quantity(name).is_none();
        // They would hide any of the user's own that has one of their names.
        let has_no_accounts = ACCOUNTS.iter().all(lacks);
        let option_for = |name: &'a str| {
            let own = name.rsplit('.').next().unwrap_or(name);
            if has_no_accounts && ACCOUNTS.contains(&own) { KEEP_ACCOUNTS } else { own }
        };
        let is_offered = |name: &&str| self.model.options.iter().any(|option| option == name);
        let mut offered = quantities.filter(lacks).map(option_for).filter(is_offered).peekable();
        if offered.peek().is_none() {
            return Ok(self);
        }
        let options = self.setup.options.iter().cloned().chain(offered.map(String::from)).collect();
        // The files may have changed since they were read, or have been pipes.
        Setup { options, texts: self.model.files, ..self.setup.clone() }.load()
    }
}

pub fn without_effect(setting: &Setting) -> Diagnostic {
    Diagnostic::warning(format!("`{}` has no effect on this run", setting.name.text()))
        .at(&setting.name, "the model does not read it")
}

/// The parameters that any bundled file declares or sets.
fn suite_parameters(library: &mut Library) -> Vec<String> {
    let outlines =
        bundled().into_iter().filter(|(name, _)| *name != EXPORT).filter_map(|(name, _)| {
            let file = library.bundled(name)?.ok()?;
            outline(library, &file).ok()
        });
    outlines.flat_map(|it| [it.settings, it.parameters, it.inner_parameters].concat()).collect()
}

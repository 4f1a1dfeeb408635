//! The command line's words for the choices that messages mention.

use crate::diagnostic::Choice;

pub fn flag_for(choice: Choice, value: &str) -> String {
    let flag = match choice {
        Choice::Rows => "-o".into(),
        Choice::ListModels => "cellc models".into(),
        Choice::ListParameters => "cellc params --model".into(),
        Choice::PrintSet => "cellc params".into(),
        _ => format!("--{}", choice.name().replace('_', "-")),
    };
    if value.is_empty() { flag } else { format!("{flag} {value}") }
}

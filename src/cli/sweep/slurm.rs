//! The job-array script of a sweep: the same command, for one shard or for the merge.

use std::ffi::{OsStr, OsString};
use std::io;

use crate::SweepPart;

/// The path of the command, where that is not the executable's.
pub static SCRIPT: std::sync::OnceLock<std::path::PathBuf> = std::sync::OnceLock::new();

/// One word of `sh`.
fn quoted(word: impl AsRef<OsStr>) -> io::Result<Vec<u8>> {
    shlex::bytes::try_quote(word.as_ref().as_encoded_bytes())
        .map(Vec::from)
        .map_err(io::Error::other)
}

/// This process's arguments after `sweep`, but for `--slurm SCRIPT`.
fn own_arguments() -> Vec<OsString> {
    let mut given = std::env::args_os().skip(1).skip_while(|word| word != "sweep").skip(1);
    let mut kept = Vec::new();
    while let Some(word) = given.next() {
        if word == "--slurm" {
            given.next();
        } else if !word.as_encoded_bytes().starts_with(b"--slurm=") {
            kept.push(word);
        }
    }
    kept
}

/// No text of the user's is in a comment or a directive, where quotes would not hold it.
pub fn script(runs: usize, shards: usize, threads: Option<usize>) -> io::Result<Vec<u8>> {
    let (cpus, share) = match threads {
        Some(threads) => (threads, ""),
        None => (1, " --threads \"${SLURM_CPUS_PER_TASK:-1}\""),
    };
    let tasks = shards.min(SweepPart::MOST_TASKS);
    let head = format!(
        r#"#!/bin/sh
#SBATCH --job-name=cellc-sweep
#SBATCH --array=1-{tasks}
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={cpus}

# {runs} runs in {shards} shards. Submit them with `sbatch SCRIPT`, and then join them with
# `sh SCRIPT merge`. A shard that is submitted again goes on where it stopped.

set -eu
cd "#
    );
    let mut script = head.into_bytes();
    script.extend(quoted(std::env::current_dir()?)?);
    script.extend(b"\nsweep() {\n    ");
    script.extend(quoted(SCRIPT.get().map_or_else(std::env::current_exe, std::path::absolute)?)?);
    script.extend(b" sweep \"$@\"");
    for word in own_arguments() {
        let is_flag = word.as_encoded_bytes().starts_with(b"-");
        script.extend(if is_flag { &b" \\\n        "[..] } else { b" " });
        script.extend(quoted(&word)?);
    }
    let tail = format!(
        r#"
}}
if [ "${{1-}}" = merge ]; then
    sweep --merge
    exit
fi
# Slurm's arrays end at 1000 by default, so a task may have several shards.
shard=${{SLURM_ARRAY_TASK_ID:?submit this script with sbatch}}
while :; do
    sweep --shard "$shard"{share}
    shard=$((shard + {tasks}))
    [ "$shard" -le {shards} ] || break
done
"#
    );
    script.extend(tail.into_bytes());
    Ok(script)
}

//! The job-array script of a sweep: the same command, for one shard or for the merge.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;

/// One word of `sh`. Between single quotes nothing has a meaning but the quote itself.
fn quoted(word: &OsStr) -> Vec<u8> {
    let bytes = word.as_encoded_bytes();
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_./:=,+".contains(byte);
    if !bytes.is_empty() && bytes.iter().all(is_plain) {
        return bytes.into();
    }
    let parts: Vec<_> = bytes.split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&b"'\\''"[..])[..], b"'"].concat()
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
pub fn write(path: &Path, runs: usize, shards: usize, threads: Option<usize>) -> io::Result<()> {
    let (cpus, share) = match threads {
        Some(threads) => (threads, ""),
        None => (1, " --threads \"${SLURM_CPUS_PER_TASK:-1}\""),
    };
    let head = format!(
        r#"#!/bin/sh
#SBATCH --job-name=cellc-sweep
#SBATCH --array=1-{shards}
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={cpus}

# {runs} runs in {shards} shards. Submit them with `sbatch SCRIPT`, and then join them with
# `sh SCRIPT merge`. A shard that is submitted again goes on where it stopped.

set -eu
if [ "${{1-}}" = merge ]; then
    set -- --merge
else
    set -- --shard "${{SLURM_ARRAY_TASK_ID:?submit this script with sbatch}}"{share}
fi
cd "#
    );
    let mut script = head.into_bytes();
    script.extend(quoted(std::env::current_dir()?.as_os_str()));
    script.extend(b"\nexec ");
    script.extend(quoted(std::env::current_exe()?.as_os_str()));
    script.extend(b" sweep \"$@\"");
    for word in own_arguments() {
        let is_flag = word.as_encoded_bytes().starts_with(b"-");
        script.extend(if is_flag { &b" \\\n    "[..] } else { b" " });
        script.extend(quoted(&word));
    }
    script.push(b'\n');
    std::fs::write(path, script)
}

//! The command, run as a user runs it.

mod bench;
mod codecs;
mod column_options;
mod completions;
mod describe;
mod export;
mod hardening;
mod head;
mod lazy;
mod many_models;
mod notices;
mod output;
mod permissions;
mod sql;
mod tables_and_verify;
#[cfg(target_os = "linux")]
mod terminal;
mod unprivileged;
mod xlsx;
mod xm;

use runpack_test_support::{builder, corpus, damage, described};
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

struct Ran {
    status: Option<i32>,
    stdout: Vec<u8>,
    stderr: String,
}

impl Ran {
    #[track_caller]
    fn bytes(self) -> Vec<u8> {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }

    #[track_caller]
    fn fails(self, status: i32, message: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(self.stderr.contains(message), "expected {message:?} in {:?}", self.stderr);
    }
}

/// The command with the words of `line` as its arguments.
fn runpack(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_runpack"));
    command.args(line.split_whitespace()).env_remove("RUNPACK_KERNEL");
    command
}

fn spawn(command: &mut Command, input: &[u8]) -> std::process::Child {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that fails on its arguments never reads.
    let _ = child.stdin.take().unwrap().write_all(input);
    child
}

fn finish(child: std::process::Child) -> Ran {
    let output = child.wait_with_output().unwrap();
    Ran {
        status: output.status.code(),
        stdout: output.stdout,
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

fn run(line: &str, input: impl AsRef<[u8]>) -> Ran {
    finish(spawn(&mut runpack(line), input.as_ref()))
}

fn run_in(folder: &Path, line: &str, input: impl AsRef<[u8]>) -> Ran {
    finish(spawn(runpack(line).current_dir(folder), input.as_ref()))
}

/// The names in a folder, hidden ones too, in order.
fn listing(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// A new folder with the file `model` in it.
fn with_model(tables: &[builder::TableSpec]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model"), builder::model(tables)).unwrap();
    folder
}

/// A segment of one run, and the arguments that decode it.
fn one_run(rows: u32) -> (Vec<u8>, String) {
    let words = [1, u64::from(rows) << 32 | 7, 0];
    (
        words.iter().flat_map(|word| word.to_le_bytes()).collect(),
        format!("decode xm - --rows {rows} --width 1 --min 0"),
    )
}

//! Running the command as a user whom permissions bind.
#![cfg(target_os = "linux")]

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use crate::{Ran, finish, spawn};

pub fn set_mode(path: &Path, mode: u32) {
    std::fs::set_permissions(path, std::fs::Permissions::from_mode(mode)).unwrap();
}

/// Root runs it as `nobody`, from a copy in `folder` that `nobody` can reach.
pub fn run_unprivileged(folder: &Path, line: &str) -> Ran {
    let copy = folder.join("runpack");
    if !copy.exists() {
        // A copy made in this process could still be open in another test's child.
        let copied = Command::new("cp").arg(env!("CARGO_BIN_EXE_runpack")).arg(&copy).status();
        assert!(copied.unwrap().success());
        set_mode(folder, 0o755);
        set_mode(&copy, 0o755);
    }
    let mut command = Command::new(&copy);
    if copy.metadata().unwrap().uid() == 0 {
        command.uid(65_534);
    }
    finish(spawn(command.args(line.split(' ')).current_dir(folder), b""))
}

use std::io::Read;

use crate::{finish, listing, one_run, run_in, runpack, spawn};

#[test]
fn billions_of_rows_stream_and_a_closed_pipe_ends_them_quietly() {
    let (bytes, decode) = one_run(u32::MAX);
    let mut child = spawn(&mut runpack(&decode), &bytes);
    let mut start = [0; 4];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    let ran = finish(child);
    assert_eq!((&start, ran.status, ran.stderr.as_str()), (b"7\n7\n", Some(0), ""));
}

#[test]
fn a_file_is_replaced_only_by_force_and_only_by_a_whole_one() {
    let folder = tempfile::tempdir().unwrap();
    let (bytes, decode) = one_run(2);
    let folder = folder.path();
    let content = || std::fs::read_to_string(folder.join("ids")).unwrap();
    std::fs::write(folder.join("ids"), "mine").unwrap();
    run_in(folder, &format!("{decode} -o ids"), &bytes).fails(1, "--force");
    run_in(folder, &format!("{decode} -o ids --force"), &bytes[..9]).fails(1, "block of entries");
    assert_eq!(content(), "mine");
    run_in(folder, &format!("{decode} -o ids --force"), &bytes).bytes();
    assert_eq!((content(), listing(folder)), ("7\n7\n".into(), vec!["ids".to_owned()]));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let (bytes, decode) = one_run(u32::MAX);
    let mut child = spawn(runpack(&format!("{decode} -o ids")).current_dir(&folder), &bytes);
    while listing(folder.path()).is_empty() {
        assert!(child.try_wait().unwrap().is_none());
    }
    let kill = std::process::Command::new("sh")
        .arg("-c")
        .arg(format!("kill -TERM {}", child.id()))
        .status();
    assert!(kill.unwrap().success());
    let signal = std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap());
    assert_eq!((signal, listing(folder.path())), (Some(15), vec![]));
}

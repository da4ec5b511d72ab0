//! The `runpack` command. It lives in the library, so that the Python package can hold it too.

use std::process::ExitCode;

fn main() -> ExitCode {
    runpack::cli::run(std::env::args_os()).into()
}

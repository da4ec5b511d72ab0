//! `runpack completions`.

use clap_complete::Shell;

use crate::cli::failure::Outcome;
use crate::cli::output;

#[derive(clap::Args)]
#[command(after_help = "For example, in ~/.bashrc: eval \"$(runpack completions bash)\"")]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(arguments: &Arguments, mut command: clap::Command) -> Outcome {
    // The generator panics if it cannot write, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "runpack", &mut script);
    output::to_stdout(|sink| Ok(sink.write_all(&script)?))
}

//! `runpack completions`.

mod bash;

use clap::builder::PossibleValuesParser;
use clap_complete::Shell;
use runpack::Kernel;

use crate::cli::failure::Outcome;
use crate::cli::output;

#[derive(clap::Args)]
#[command(after_help = "For example, in ~/.bashrc: eval \"$(runpack completions bash)\"")]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(arguments: &Arguments, command: clap::Command) -> Outcome {
    let levels = PossibleValuesParser::new(Kernel::available().into_iter().map(Kernel::name));
    let mut command = command.mut_arg("kernel", |kernel| kernel.value_parser(levels));
    // The generator panics if it cannot write, as into a closed pipe.
    let mut script = Vec::new();
    match arguments.shell {
        Shell::Bash => script = bash::script(command).into(),
        shell => clap_complete::generate(shell, &mut command, "runpack", &mut script),
    }
    output::to_stdout(|sink| Ok(sink.write_all(&script)?))
}

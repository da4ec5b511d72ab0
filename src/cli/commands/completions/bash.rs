//! The script for bash. It offers commands, options and choices, and leaves paths to bash itself.
//!
//! The script of `clap_complete` offers options where a path belongs, and splits file names at
//! spaces.

use clap::{Arg, Command};

const TEMPLATE: &str = r#"_runpack() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]}
    local command=runpack choices= earlier
    # Bash splits --format=csv into three words.
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD-2]}
    [[ $word == = ]] && word=
    for earlier in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        case "$command $earlier" in
            @COMMANDS@) command+=" $earlier" ;;
        esac
    done
    case "$command:$previous:$word" in
@CASES@    esac
    COMPREPLY=($(compgen -W "$choices" -- "$word"))
    [[ -z $choices ]] || compopt +o default +o bashdefault 2>/dev/null
    return 0
}
complete -o default -o bashdefault -F _runpack runpack
"#;

#[derive(Default)]
struct Script {
    commands: Vec<String>,
    cases: String,
}

pub fn script(mut command: Command) -> String {
    command.build();
    let mut script = Script::default();
    script.add(&command, "runpack");
    TEMPLATE.replace("@COMMANDS@", &script.commands.join("|")).replace("@CASES@", &script.cases)
}

impl Script {
    fn add(&mut self, command: &Command, path: &str) {
        let options = || command.get_arguments().filter(|argument| !argument.is_positional());
        for option in options().filter(|argument| argument.get_action().takes_values()) {
            let patterns = spellings(option).map(|spelling| format!("'{path}:{spelling}:'*"));
            self.offer(&Vec::from_iter(patterns).join("|"), choices(option));
        }
        let listed = options().filter(|argument| !argument.is_hide_set());
        self.offer(&format!("'{path}:'*:-*"), listed.flat_map(spellings));
        let names = command.get_subcommands().map(|subcommand| subcommand.get_name().to_owned());
        self.offer(
            &format!("'{path}:'*"),
            names.chain(command.get_positionals().flat_map(choices)),
        );

        for subcommand in command.get_subcommands() {
            let path = format!("{path} {}", subcommand.get_name());
            self.commands.push(format!("'{path}'"));
            self.add(subcommand, &path);
        }
    }

    /// With no words, bash completes a path.
    fn offer(&mut self, pattern: &str, words: impl Iterator<Item = String>) {
        self.cases +=
            &format!("        {pattern}) choices='{}' ;;\n", Vec::from_iter(words).join(" "));
    }
}

fn spellings(option: &Arg) -> impl Iterator<Item = String> {
    let short = option.get_short().map(|letter| format!("-{letter}"));
    short.into_iter().chain(option.get_long().map(|name| format!("--{name}")))
}

fn choices(argument: &Arg) -> impl Iterator<Item = String> {
    let values = argument.get_possible_values().into_iter();
    values.filter(|value| !value.is_hide_set()).map(|value| value.get_name().to_owned())
}

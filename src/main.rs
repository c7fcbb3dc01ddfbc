//! The `wattle` command.

fn main() -> std::process::ExitCode {
    wattle::command_line()
}

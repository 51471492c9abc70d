//! The `covest` command.

fn main() -> std::process::ExitCode {
    covest_cli::main(std::env::args_os()).into()
}

//! The `covest` command.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Explaining = allocator::Explaining;

fn main() -> std::process::ExitCode {
    covest_cli::main(std::env::args_os()).into()
}

//! The `faultrig` command.

fn main() -> std::process::ExitCode {
    faultrig::main(faultrig::registry())
}

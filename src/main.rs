//! The `callstorm` command.

fn main() -> std::process::ExitCode {
    callstorm::Lab::new().main()
}

//! The `patrol` binary.

fn main() -> std::process::ExitCode {
    patrol::cli::main()
}

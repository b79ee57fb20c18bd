//! The `corpusgate` command.

fn main() -> std::process::ExitCode {
    corpusgate::main()
}

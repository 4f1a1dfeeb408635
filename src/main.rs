fn main() -> std::process::ExitCode {
    cellc::cli::main()
}

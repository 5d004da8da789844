fn main() -> std::process::ExitCode {
    tickdesk::cli::main()
}

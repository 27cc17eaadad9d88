fn main() -> std::process::ExitCode {
    tagwright::main()
}

//! The `wattle` command.

/// Compiling a long profile makes millions of small allocations, which take most of the time with
/// the system allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    wattle::command_line()
}

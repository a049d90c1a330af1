//! The `tagproof` program starts here. The library does all of the work.

/// This allocator is faster than the system's at many small allocations, such as frames and findings.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tagproof::main()
}

//! The `seraph` command.

/// It serves Z3 too, which otherwise spends most of a small job on page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    seraph::internal::main()
}

//! The `seraph` command.

fn main() {
    seraph::internal::main()
}

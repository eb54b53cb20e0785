# List the recipes
default:
    @just --list

# Run the tests that need only Rust
test:
    cargo test --workspace

# Check formatting, types, lints and the documentation of the crates
lint:
    cargo fmt --all --check
    cargo check --workspace --locked
    cargo clippy --workspace --all-targets --locked -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --locked

# Test against outside programs, which this installs
interop:
    tests/interop/run

# Do all that CI does
ci:
    .ci/run

# Measure faultrig beside its peers, which this installs
bench *sections:
    benches/run {{sections}}

# Renew the reference in docs/devices.md
docs:
    cargo build --quiet
    sed -i.old '/^<!-- The rest is the output/q' docs/devices.md
    (echo && cargo run --quiet -- describe) >> docs/devices.md
    rm docs/devices.md.old

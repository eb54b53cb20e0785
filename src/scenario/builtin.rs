//! The plants that are compiled into the binary.

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!("../../scenarios/", $path)))),*]
    };
}

/// Each plant with the file that stands for it.
pub(super) const PLANTS: &[(&str, &str)] = &[
    ("bros", "bros/operation.toml"),
    ("festo-enas", "festo-enas/plant/line.toml"),
    ("festo-enas-coordinated", "festo-enas/plant/coordinated.toml"),
    ("festo-enas-agents", "festo-enas/plant/agents.toml"),
    ("pick-and-place", "pick-and-place/three-cylinders.toml"),
];

/// Each file by its path under `scenarios/`.
pub(super) const FILES: &[(&str, &str)] = files![
    "bros/operation.toml",
    "bros/blocks/blocker.toml",
    "bros/blocks/mode.toml",
    "bros/blocks/pinner.toml",
    "bros/blocks/reducer.toml",
    "festo-enas/plant/line.toml",
    "festo-enas/plant/agents.toml",
    "festo-enas/plant/compositions.toml",
    "festo-enas/plant/coordinated.toml",
    "festo-enas/plant/enas.toml",
    "festo-enas/plant/festo.toml",
    "festo-enas/plant/invariants.toml",
    "festo-enas/plant/nets/checking.toml",
    "festo-enas/plant/nets/drilling.toml",
    "festo-enas/plant/nets/indexing.toml",
    "festo-enas/plant/nets/jack.toml",
    "festo-enas/plant/nets/stroke.toml",
    "festo-enas/plant/nets/testing.toml",
    "festo-enas/plant/nets/transfer.toml",
    "pick-and-place/three-cylinders.toml",
    "pick-and-place/modules/master-slave.toml",
    "pick-and-place/modules/slave.toml",
    "pick-and-place/modules/vacuum.toml",
];

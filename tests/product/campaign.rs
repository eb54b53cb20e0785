//! `campaign` and `merge`.

mod search;
mod shards;
mod statistics;

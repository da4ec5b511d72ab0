//! A file for each command.

pub mod bench;
pub mod completions;
pub mod decode;
pub mod describe;
pub mod encode;
pub mod export;
pub mod head;
pub mod sizes;
pub mod sql;
pub mod tables;
pub mod verify;

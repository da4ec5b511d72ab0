//! Builders of test data and differential checks, shared by the tests, benchmarks and fuzz targets.
//!
//! runpack's unit tests are compiled as a second copy of the library, whose types differ from those
//! of the copy that this crate links. So a unit test can take only plain data, such as bytes, from here.

pub mod aggregate_checks;
#[cfg(feature = "model")]
pub mod builder;
pub mod codec_checks;
pub mod compute_checks;
pub mod corpus;
#[cfg(feature = "model")]
pub mod damage;
#[cfg(feature = "model")]
pub mod described;
#[cfg(feature = "export")]
pub mod export_checks;
#[cfg(feature = "model")]
pub mod model_checks;
#[cfg(feature = "model")]
pub mod sqlite_checks;
pub mod xm_cases;
pub mod xm_checks;

//! Key files, and a test authority with certificates.

mod certificates;
mod draft;
mod keys;

pub use certificates::{AUTHORITY_DAYS, certificates};
pub use draft::{Draft, write};
pub use keys::keys;

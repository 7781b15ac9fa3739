//! `etcs_radio._native`, the part of the Python package that is written in Rust.
//!
//! Users see only what `etcs_radio/__init__.py` names. `_native.pyi` has the types of this module.

mod check;
mod end;
mod errors;
mod journal;
mod message;
mod programs;
mod waiting;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<message::Message>()?;
    module.add_class::<message::Field>()?;
    module.add_class::<end::End>()?;
    module.add_function(wrap_pyfunction!(message::decode, module)?)?;
    module.add_function(wrap_pyfunction!(message::encode, module)?)?;
    module.add_function(wrap_pyfunction!(check::check, module)?)?;
    module.add_function(wrap_pyfunction!(programs::run_program, module)?)?;
    module.add_function(wrap_pyfunction!(programs::test_flags, module)?)
}

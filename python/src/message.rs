//! The codec. A message is read once, and becomes Python objects only as far as they are asked for.

use crate::errors::{DecodeError, wrong};
use etcs_lab::decode::why_unreadable;
use etcs_lab::output::fields;
use etcs_protocol::language::{self, Context, Reading, Variable, text};
use etcs_protocol::{EtcsId, Version, hex};
use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyMemoryView, PyString};
use std::sync::Arc;
use std::time::Duration;

/// A radio message. `message["M_MODE"]` is the raw value of the first field of that name.
#[pyclass(frozen, mapping, module = "etcs_radio")]
pub(crate) struct Message {
    reading: Arc<Reading>,
    /// Who sent it and when it came, if an end has received it.
    arrival: Option<(EtcsId, Duration)>,
}

/// One variable of a message.
#[pyclass(frozen, module = "etcs_radio")]
pub(crate) struct Field {
    reading: Arc<Reading>,
    field: language::Field,
}

fn value<'py>(
    py: Python<'py>,
    reading: &Reading,
    field: &language::Field,
) -> PyResult<Bound<'py, PyAny>> {
    if field.bits <= 64 {
        return Ok(PyInt::new(py, field.value).into_any());
    }
    let bits = reading.bits_of(field).0;
    let digits = String::from_iter(bits.iter().map(|&bit| if bit { '1' } else { '0' }));
    py.get_type::<PyInt>().call1((digits, 2))
}

#[pymethods]
impl Field {
    /// The variable's name in the message's system version.
    #[getter]
    fn name(&self) -> &'static str {
        self.field.variable.name(self.reading.version)
    }

    /// The raw value.
    #[getter]
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        value(py, &self.reading, &self.field)
    }

    /// The value in words; `None` for a plain number.
    #[getter]
    fn meaning(&self) -> Option<String> {
        self.reading.meaning(&self.field)
    }

    /// The distance from the start of the message, in bits.
    #[getter]
    fn offset(&self) -> usize {
        self.field.offset
    }

    /// The width.
    #[getter]
    fn bits(&self) -> usize {
        self.field.bits
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.field == other.field
            && self.reading.bits_of(&self.field).0 == other.reading.bits_of(&other.field).0
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("<Field {}={}>", self.name(), self.value(py)?))
    }
}

impl Message {
    pub(crate) fn new(reading: Reading, arrival: Option<(EtcsId, Duration)>) -> Self {
        Self {
            reading: Arc::new(reading),
            arrival,
        }
    }

    /// A name that the language lacks is an error, so that a slip cannot pass for an absence.
    fn named(&self, name: &str) -> PyResult<impl Iterator<Item = &language::Field>> {
        let data = self.reading.fields.iter().find(|field| field.is_data());
        let variable = Variable::find(name)
            .or(data
                .filter(|_| name.eq_ignore_ascii_case("DATA"))
                .map(|field| field.variable))
            .ok_or_else(|| PyKeyError::new_err(format!("the language has no variable {name}")))?;
        Ok(self
            .reading
            .fields
            .iter()
            .filter(move |field| field.variable == variable))
    }
}

#[pymethods]
impl Message {
    /// The message's number.
    #[getter]
    fn nid_message(&self) -> u8 {
        self.reading.number().unwrap_or_default()
    }

    /// The standard's name for it.
    #[getter]
    fn name(&self) -> &'static str {
        self.reading.name()
    }

    /// The system version by which it was read.
    #[getter]
    fn version(&self) -> String {
        self.reading.version.to_string()
    }

    /// The numbers of its packets.
    #[getter]
    fn packets(&self) -> Vec<u32> {
        self.reading.packets().map(u32::from).collect()
    }

    /// Its fields, in the order on the wire.
    #[getter]
    fn fields(&self) -> Vec<Field> {
        let of = |&field| Field {
            reading: self.reading.clone(),
            field,
        };
        self.reading.fields.iter().map(of).collect()
    }

    /// The rules that it breaks, taken by itself.
    #[getter]
    fn findings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let findings = self.reading.validate(Context::default());
        let convert = |finding: etcs_protocol::Finding| {
            let class = py.import("etcs_radio._finding")?.getattr("Finding")?;
            class.call1((finding.clause, finding.text, self.peer()))
        };
        findings.into_iter().map(convert).collect()
    }

    /// Who sent it, if `expect` gave it.
    #[getter]
    fn peer(&self) -> Option<String> {
        self.arrival.map(|(peer, _)| peer.to_string())
    }

    /// When it came, in seconds since 1970, if `expect` gave it.
    #[getter]
    fn time(&self) -> Option<f64> {
        self.arrival.map(|(_, time)| time.as_secs_f64())
    }

    /// The raw values of all fields of this name.
    fn all<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.named(name)?
            .map(|field| value(py, &self.reading, field))
            .collect()
    }

    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let field = self.named(name)?.next().ok_or_else(|| {
            PyKeyError::new_err(format!("message {} has no {name}", self.reading.summary()))
        })?;
        value(py, &self.reading, field)
    }

    fn __contains__(&self, name: &str) -> PyResult<bool> {
        Ok(self.named(name)?.next().is_some())
    }

    fn __bytes__(&self) -> &[u8] {
        &self.reading.bytes
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.reading.bytes == other.reading.bytes && self.reading.version == other.reading.version
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        PyBytes::new(py, &self.reading.bytes).hash()
    }

    fn __repr__(&self) -> String {
        format!("<Message {}>", self.reading.summary())
    }

    /// The table that `etcs decode` prints.
    fn __str__(&self) -> String {
        fields::table(&self.reading, &self.reading.validate(Context::default()))
    }
}

fn known_version(text: &str) -> PyResult<Version> {
    let version: Version = text
        .parse()
        .map_err(|cause| wrong(format!("version: {cause}")))?;
    version.check_known("version").map_err(wrong)?;
    Ok(version)
}

fn read(data: &Bound<'_, PyAny>, version: Version) -> PyResult<Reading> {
    if let Ok(bytes) = data.cast::<PyBytes>() {
        Ok(Reading::new(bytes.as_bytes(), version))
    } else if let Ok(text) = data.cast::<PyString>() {
        let bytes = hex::decode(text.to_str()?).map_err(DecodeError::new_err)?;
        Ok(Reading::new(&bytes, version))
    } else if data.is_instance_of::<PyByteArray>() || data.is_instance_of::<PyMemoryView>() {
        read(&data.py().get_type::<PyBytes>().call1((data,))?, version)
    } else {
        let kind = data.get_type().name()?;
        Err(PyTypeError::new_err(format!(
            "expected hex or bytes, not {kind}"
        )))
    }
}

/// Reads one radio message from hex or bytes.
///
/// What cannot be read to its end raises `DecodeError`. A message that can be read but breaks a
/// rule has `findings`.
#[pyfunction]
#[pyo3(signature = (data, version = "2.1"))]
pub(crate) fn decode(data: &Bound<'_, PyAny>, version: &str) -> PyResult<Message> {
    let reading = read(data, known_version(version)?)?;
    if reading.bytes.is_empty() {
        return Err(DecodeError::new_err("the input is empty"));
    }
    match why_unreadable(&reading) {
        None => Ok(Message::new(reading, None)),
        Some(cause) => {
            let error = DecodeError::new_err(cause);
            error
                .value(data.py())
                .setattr("partial", Message::new(reading, None))?;
            Err(error)
        }
    }
}

/// The octets of a message in the text form, such as `24 P42 Q_RBC=0`.
#[pyfunction]
#[pyo3(signature = (text, version = "2.1"))]
pub(crate) fn encode(text: &str, version: &str) -> PyResult<Vec<u8>> {
    text::encode(text, known_version(version)?).map_err(wrong)
}

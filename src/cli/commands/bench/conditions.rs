//! Where and when a run was made.

use std::path::Path;
use std::time::SystemTime;

use runpack::Kernel;
use serde::{Deserialize, Serialize};

use crate::cli::terminal::{count, escape};

#[derive(Serialize)]
pub struct Conditions {
    version: &'static str,
    date: String,
    pub cpu: String,
    pub machine: Machine,
    pub model: Option<String>,
    pub data: Option<DataSummary>,
}

/// The user's numbers, and their size once encoded.
#[derive(Serialize, Deserialize)]
pub struct DataSummary {
    pub file: String,
    pub values: usize,
    pub bytes: usize,
    pub bits_per_value: f64,
}

#[derive(Serialize)]
pub struct Machine {
    cpu: String,
    /// A virtual machine may give several generations one name.
    pub generation: Option<String>,
    cores: usize,
    os: &'static str,
    kernels: Vec<&'static str>,
}

impl Conditions {
    pub fn now(model: Option<&Path>) -> Self {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let date =
            chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default().date_naive();
        let machine = Machine {
            cpu: cpu(),
            generation: generation(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            os: std::env::consts::OS,
            kernels: Kernel::available().into_iter().map(Kernel::name).collect(),
        };
        Self {
            version: env!("CARGO_PKG_VERSION"),
            date: date.to_string(),
            cpu: machine.cpu.clone(),
            machine,
            model: model.map(file_name),
            data: None,
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let Machine { cpu, generation, cores, os, kernels } = &self.machine;
        let generation =
            generation.as_ref().map(|generation| format!(" ({generation})")).unwrap_or_default();
        let build = if cfg!(debug_assertions) { ", a debug build: use --release" } else { "" };
        let source = self.data.as_ref().map(|data| &data.file).or(self.model.as_ref());
        let mut lines = vec![
            format!("CPU: {:.75}", escape(&format!("{cpu}{generation}"))),
            format!("{}, {os}, levels {}", count(*cores, "core"), kernels.join(" ")),
            format!("runpack {} on {}{build}", self.version, self.date),
            format!("Data: {}", source.map_or("synthetic".into(), |name| escape(name))),
        ];
        if let Some(DataSummary { values, bytes, bits_per_value, .. }) = self.data {
            let values = count(values, "value");
            let bytes = count(bytes, "byte");
            lines.push(format!("{values} in {bytes}: {bits_per_value:.2} bits a value"));
        }
        lines
    }
}

/// A published report should not show its author's folders.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
}

/// A field of the first processor, on Linux.
fn cpu_info(key: &str) -> Option<String> {
    let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let mut fields = info.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim().into())
}

fn generation() -> Option<String> {
    Some(format!("family {}, model {}", cpu_info("cpu family")?, cpu_info("model")?))
}

/// The processor's name, as the system gives it.
fn cpu() -> String {
    let on_macos = || {
        let mut sysctl = std::process::Command::new("/usr/sbin/sysctl");
        let output = cfg!(target_os = "macos")
            .then(|| sysctl.args(["-n", "machdep.cpu.brand_string"]).output())?;
        String::from_utf8(output.ok()?.stdout).ok()
    };
    let name = cpu_info("model name")
        .or_else(on_macos)
        .or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok());
    name.as_deref().unwrap_or(std::env::consts::ARCH).trim().into()
}

//! Where and when a run was made.

use std::path::Path;
use std::time::SystemTime;

use runpack::Kernel;
use serde::Serialize;

use crate::cli::terminal::{count, escape};

#[derive(Serialize)]
pub struct Conditions {
    version: &'static str,
    date: String,
    pub cpu: String,
    machine: Machine,
    pub model: Option<String>,
}

#[derive(Serialize)]
struct Machine {
    cpu: String,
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
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            os: std::env::consts::OS,
            kernels: Kernel::available().into_iter().map(Kernel::name).collect(),
        };
        // A published report should not show its author's folders.
        let model =
            model.map(|path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into());
        Self {
            version: env!("CARGO_PKG_VERSION"),
            date: date.to_string(),
            cpu: machine.cpu.clone(),
            machine,
            model,
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let Machine { cpu, cores, os, kernels } = &self.machine;
        let build = if cfg!(debug_assertions) { ", a debug build: use --release" } else { "" };
        vec![
            format!("CPU: {:.75}", escape(cpu)),
            format!("{}, {os}, levels {}", count(*cores, "core"), kernels.join(" ")),
            format!("runpack {} on {}{build}", self.version, self.date),
            format!("Data: {}", self.model.as_deref().map_or("synthetic".into(), escape)),
        ]
    }
}

/// The processor's name, as the system gives it.
fn cpu() -> String {
    let on_linux = || {
        let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
        Some(
            info.lines().find(|line| line.starts_with("model name"))?.split_once(':')?.1.to_owned(),
        )
    };
    let on_macos = || {
        let mut sysctl = std::process::Command::new("/usr/sbin/sysctl");
        let said = cfg!(target_os = "macos")
            .then(|| sysctl.args(["-n", "machdep.cpu.brand_string"]).output())?;
        String::from_utf8(said.ok()?.stdout).ok()
    };
    let name = on_linux().or_else(on_macos).or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok());
    name.as_deref().unwrap_or(std::env::consts::ARCH).trim().into()
}

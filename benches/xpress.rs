//! XPress9 on the streams of real models, against libdeflate on the same images and the C decoder in PyPI's `xpress9`.
//! `RUNPACK_PYTHON` names a Python that has that package.

mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::time::Duration;

use runpack::xpress::Xpress9;

use support::{Race, corpus};

/// The decoded size of a full chunk in real files.
const CHUNK: u64 = 1 << 21;

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let models = if corpus::is_present() { corpus::models() } else { Vec::new() };
    let race = Race::run(|race| {
        for path in &models {
            let Ok(mut package) = zip::ZipArchive::new(std::fs::File::open(path).unwrap()) else {
                continue;
            };
            let name = path.file_name().unwrap().to_string_lossy();
            let mut bytes = Vec::new();
            let _ = package.by_name("DataModel").map(|mut member| member.read_to_end(&mut bytes));
            let Ok(stream) = Xpress9::parse(&bytes) else { continue };
            // The real files all have one chain, and the peer's script reads only that framing.
            if !bytes[..102].ends_with(b"n\0.\0\0\0") {
                continue;
            }
            let image = stream.decode(u64::MAX).unwrap();
            let mut out = vec![0; image.len()];
            race.time_into(["xpress9", &name, "one thread"], &mut out, &image, |out| {
                Xpress9::parse(&bytes).unwrap().decode_into(out).unwrap();
            });
            let deflated = deflate(&image);
            let mut inflater = libdeflater::Decompressor::new();
            race.time_into(["xpress9", &name, "libdeflate"], &mut out, &image, |out| {
                inflater.deflate_decompress(&deflated, out).unwrap();
            });
            peer(race, &name, &bytes, &image);
            if stream.decoded_len() > 3 * CHUNK {
                race.time_into(["xpress9", &name, "two threads"], &mut out, &image, |out| {
                    pool.install(|| Xpress9::parse(&bytes).unwrap().par_decode_into(out).unwrap());
                });
            }
        }
    });
    race.compare("xpress9", "one thread", &["libdeflate", "C"]);
    race.compare("xpress9", "two threads", &["C"]);
}

fn deflate(image: &[u8]) -> Vec<u8> {
    let mut deflater = libdeflater::Compressor::new(libdeflater::CompressionLvl::new(6).unwrap());
    let mut bytes = vec![0; deflater.deflate_compress_bound(image.len())];
    let len = deflater.deflate_compress(image, &mut bytes).unwrap();
    bytes.truncate(len);
    bytes
}

fn peer(race: &mut Race, name: &str, stream: &[u8], image: &[u8]) {
    let Some(python) = std::env::var_os("RUNPACK_PYTHON") else { return };
    let script = include_str!("xpress_peer.py");
    let mut child = Command::new(python)
        .args(["-c", script])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    writeln!(input, "{}", stream.len()).and_then(|()| input.write_all(stream)).unwrap();
    assert_eq!(answers.next().unwrap().unwrap(), corpus::sha256(image), "{name}");
    race.time_passes(["xpress9", name, "C"], image.len(), |passes| {
        writeln!(input, "{passes}").unwrap();
        Duration::from_secs_f64(answers.next().unwrap().unwrap().parse().unwrap())
    });
    drop(input);
    assert!(child.wait().unwrap().success());
}

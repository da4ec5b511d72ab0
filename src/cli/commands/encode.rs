//! `runpack encode`.

use std::io::IsTerminal;
use std::path::PathBuf;

use runpack::Kernel;
use runpack::sparse::{self, Cell};
use runpack::xm::{Encoder, Layout};
use runpack::zero_rle;

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::output::Destination;
use crate::cli::{input, integers, terminal};

#[derive(clap::Subcommand)]
pub enum Codec {
    /// Ids, into an XMHybridRLE segment; reports its rows, width and min on standard error
    Xm(Xm),
    /// Bytes, into a zero-RLE row
    ZeroRle(ZeroRle),
    /// CSV with the columns x, y and value, into a sparse-matrix stream
    Sparse(Sparse),
}

#[derive(clap::Args)]
pub struct Xm {
    /// The ids, one a line, or - for standard input
    file: PathBuf,

    /// Pack at this width instead of the narrowest: 1 to 10, 12, 16, 21 or 32
    #[arg(long, value_name = "W")]
    width: Option<u32>,

    /// Pack above this minimum instead of the lowest id
    #[arg(long, value_name = "M", requires = "width")]
    min: Option<u32>,

    /// Read little-endian u32 instead of text
    #[arg(long)]
    raw: bool,

    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Args)]
pub struct ZeroRle {
    /// The row's bytes, or - for standard input
    file: PathBuf,

    /// Leave out trailing zeros, for a reader that knows the row's size
    #[arg(long)]
    trim: bool,

    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Args)]
pub struct Sparse {
    /// The CSV file, or - for standard input. A cell's last line wins, and 0 clears it
    file: PathBuf,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(codec: Codec, kernel: Kernel) -> Outcome {
    let (Codec::Xm(Xm { destination, .. })
    | Codec::ZeroRle(ZeroRle { destination, .. })
    | Codec::Sparse(Sparse { destination, .. })) = &codec;
    if destination.file().is_none() && std::io::stdout().is_terminal() {
        return Err(Failure::usage(
            "encoded bytes are not for a terminal; give -o a file, or use a pipe",
        ));
    }
    match codec {
        Codec::Xm(arguments) => xm(&arguments, kernel),
        Codec::ZeroRle(ZeroRle { file, trim, destination }) => {
            let encode = if trim { zero_rle::encode_trimmed } else { zero_rle::encode };
            destination.write_bytes(&encode(&input::read(&file)?))
        }
        Codec::Sparse(Sparse { file, destination }) => {
            let rows =
                integers::read(&input::read(&file)?, ["x", "y", "value"], i64::MIN..=i64::MAX)
                    .in_file(&file)?;
            let matrix = rows.into_iter().map(|[x, y, value]| Cell { x, y, value }).collect();
            destination.write_bytes(&sparse::encode(&matrix))
        }
    }
}

fn xm(arguments: &Xm, kernel: Kernel) -> Outcome {
    let file = &arguments.file;
    if let Some(width) = arguments.width {
        Layout::packed(0, width, 0).map_err(Failure::usage)?;
    }
    let ids = integers::read_ids(&input::read(file)?, arguments.raw).in_file(file)?;
    let encoder = Encoder::new().with_kernel(kernel);
    let encode_with = |width, min| encoder.with_packing(width, min)?.encode(&ids);
    let encoded = match (arguments.width, arguments.min) {
        (Some(width), Some(min)) => encode_with(width, min),
        (Some(width), None) => {
            encoder.encode(&ids).and_then(|free| encode_with(width, free.layout().min()))
        }
        (None, _) => encoder.encode(&ids),
    }
    .in_file(file)?;
    arguments.destination.write_bytes(encoded.bytes())?;
    let layout = encoded.layout();
    let rows = layout.rows();
    let width = layout.width().unwrap_or(0);
    let min = layout.min();
    terminal::notice(format_args!("--rows {rows} --width {width} --min {min}"));
    Ok(())
}

//! `runpack decode`.

use std::io::{self, Read};
use std::path::PathBuf;

use runpack::Kernel;
use runpack::sparse::{Cell, Stream};
use runpack::xm::{Layout, Segment};
use runpack::zero_rle::Row;

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::output::Destination;
use crate::cli::{input, terminal};

/// Rows decoded at a time, so that memory does not grow with the row count.
const BATCH_ROWS: usize = 1 << 14;

#[derive(clap::Subcommand)]
pub enum Codec {
    /// An XMHybridRLE segment, into ids
    Xm(Xm),
    /// A zero-RLE row, into its bytes
    ZeroRle(ZeroRle),
    /// A sparse-matrix stream, into CSV of its writes in stream order
    Sparse(Sparse),
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("packing").required(true))]
pub struct Xm {
    /// The segment as stored in an .idf file, or - for standard input
    file: PathBuf,

    /// The number of rows
    #[arg(long, value_name = "N")]
    rows: usize,

    /// The bits of a packed value: 1 to 10, 12, 16, 21 or 32
    #[arg(long, value_name = "W", group = "packing")]
    width: Option<u32>,

    /// Packed value number k is k, as in a row-number column
    #[arg(long, group = "packing")]
    sequence: bool,

    /// What is added to each packed value to make an id
    #[arg(long, value_name = "M")]
    min: u32,

    /// The segment is one block of packed words, without entries
    #[arg(long, conflicts_with = "sequence")]
    plain: bool,

    /// Refuse a segment that a conforming writer would not produce
    #[arg(long)]
    strict: bool,

    /// Write little-endian u32 instead of one id a line
    #[arg(long)]
    raw: bool,

    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Args)]
pub struct ZeroRle {
    /// The packed row, or - for standard input
    file: PathBuf,

    /// The row's size: a shorter row is filled with zeros, and a longer one is an error
    #[arg(long, value_name = "N")]
    size: Option<usize>,

    /// Refuse a row that was cut within a copy
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Args)]
pub struct Sparse {
    /// The stream, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(codec: Codec, kernel: Kernel) -> Outcome {
    match codec {
        Codec::Xm(arguments) => xm(&arguments, kernel),
        Codec::ZeroRle(arguments) => zero_rle(&arguments, kernel),
        Codec::Sparse(arguments) => sparse(&arguments, kernel),
    }
}

fn xm(arguments: &Xm, kernel: Kernel) -> Outcome {
    let &Xm { rows, min, ref file, .. } = arguments;
    let layout = match arguments.width {
        Some(width) if arguments.plain => {
            Layout::plain(rows, width, min).map_err(Failure::usage)?
        }
        Some(width) => Layout::packed(rows, width, min).map_err(Failure::usage)?,
        None => Layout::sequence(rows, min),
    };
    let bytes = input::read(file)?;
    let segment = Segment::parse(&bytes, layout).in_file(file)?.with_kernel(kernel);
    if arguments.strict {
        segment.check_strict().in_file(file)?;
    }
    note_unread(bytes.len() - segment.byte_len(), "the segment");
    arguments.destination.write(|sink| {
        let mut cursor = segment.cursor();
        let mut batch = vec![0; BATCH_ROWS];
        while let count @ 1.. = cursor.read(&mut batch) {
            let ids = &mut batch[..count];
            if arguments.raw {
                ids.iter_mut().for_each(|id| *id = id.to_le());
                sink.write_all(bytemuck::cast_slice(ids))?;
            } else {
                ids.iter().try_for_each(|id| writeln!(sink, "{id}"))?;
            }
        }
        Ok(())
    })
}

fn zero_rle(arguments: &ZeroRle, kernel: Kernel) -> Outcome {
    let file = &arguments.file;
    let bytes = input::read(file)?;
    let row = Row::new(&bytes).with_kernel(kernel);
    if arguments.strict {
        row.check_strict().in_file(file)?;
    }
    let mut decoded = row.decode().in_file(file)?;
    let size = arguments.size.unwrap_or(decoded.len());
    if size < decoded.len() {
        // This fails, with an error that gives the offset.
        row.decode_into(&mut decoded[..size]).in_file(file)?;
    }
    // The tail is streamed, so that a huge size costs no memory.
    let tail = io::repeat(0).take((size - decoded.len()) as u64);
    arguments.destination.write(|sink| Ok(io::copy(&mut decoded.chain(tail), sink).map(drop)?))
}

fn sparse(arguments: &Sparse, kernel: Kernel) -> Outcome {
    let bytes = input::read(&arguments.file)?;
    let (columns, used) =
        Stream::new(&bytes).with_kernel(kernel).decode().in_file(&arguments.file)?;
    note_unread(bytes.len() - used, "the end block");
    arguments.destination.write(|sink| {
        writeln!(sink, "x,y,value")?;
        Ok(columns.iter().try_for_each(|Cell { x, y, value }| writeln!(sink, "{x},{y},{value}"))?)
    })
}

fn note_unread(bytes: usize, after: &str) {
    if bytes > 0 {
        terminal::notice(format_args!("note: {bytes} bytes after {after} were not decoded"));
    }
}

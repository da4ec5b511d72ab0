//! `runpack decode`.

use std::path::PathBuf;

use runpack::Kernel;
use runpack::xm::{Layout, Segment};

use crate::failure::{Failure, InFile, Outcome};
use crate::output::Destination;
use crate::{input, terminal};

/// Rows decoded at a time, so that memory does not grow with the row count.
const BATCH_ROWS: usize = 1 << 14;

#[derive(clap::Subcommand)]
pub enum Codec {
    /// An XMHybridRLE segment, into ids
    Xm(Xm),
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

pub fn run(codec: Codec, kernel: Kernel) -> Outcome {
    match codec {
        Codec::Xm(arguments) => xm(&arguments, kernel),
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
        let mut ids = vec![0; BATCH_ROWS];
        for first_row in (0..rows).step_by(BATCH_ROWS) {
            let ids = &mut ids[..BATCH_ROWS.min(rows - first_row)];
            segment.decode_range_into(first_row, ids)?;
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

fn note_unread(bytes: usize, after: &str) {
    if bytes > 0 {
        terminal::notice(format_args!("note: {bytes} bytes after {after} were not decoded"));
    }
}

//! From a file of any kind to the image in it.

use super::decompressor::Decompressor;
use super::{Image, Purpose};
use crate::error::Result;
use crate::model::Options;
use crate::model::container::input::Input;
use crate::model::container::other_members::OtherMembers;
use crate::model::container::package::{Attachments, MemberSizes};
use crate::model::container::stamp::FileStamp;
use crate::model::container::stream::Stream;
use crate::model::container::{Located, check_unprotected, has_backup_signature, locate};
use crate::xpress::{Checkpoints, StreamLayout, StreamSource};

/// What a file holds.
pub(in crate::model) struct Contents {
    /// A template has none.
    pub(in crate::model) image: Option<Image>,
    pub(in crate::model) attachments: Attachments,
    pub(in crate::model) member_sizes: MemberSizes,
    pub(in crate::model) other_members: OtherMembers,
}

pub(in crate::model) fn read(
    input: Input<'_>,
    purpose: Purpose,
    options: &Options,
) -> Result<Contents> {
    let stamp = input.stamp()?;
    input.if_unchanged(stamp, read_stamped(input.clone(), stamp, purpose, options))
}

fn read_stamped(
    input: Input<'_>,
    stamp: FileStamp,
    purpose: Purpose,
    options: &Options,
) -> Result<Contents> {
    let Located { location, attachments, member_sizes, other_members } = locate(&input, stamp)?;
    let Some(location) = location else {
        return Ok(Contents { image: None, attachments, member_sizes, other_members });
    };
    options.check_image(location.len)?;
    let stream = Stream::new(input, location);
    // If the CRC fails too, report that: it explains whatever the damage did to the headers.
    let layout = layout_of(&stream).or_else(|error| stream.check().and(Err(error)))?;
    let decompressor =
        Decompressor { stream, layout, checkpoints: Checkpoints::none(), kernel: options.kernel };
    Ok(Contents {
        image: Some(Image::open(decompressor, purpose, options)?),
        attachments,
        member_sizes,
        other_members,
    })
}

/// `None` if the stream is a bare image.
fn layout_of(stream: &Stream<'_>) -> Result<Option<StreamLayout>> {
    let mut start = vec![0; stream.len().min(StreamLayout::SIGNATURE_LEN as u64) as usize];
    stream.read_into(0, &mut start)?;
    if has_backup_signature(&start) {
        return Ok(None);
    }
    check_unprotected(&start)?;
    StreamLayout::read(stream).map(Some)
}

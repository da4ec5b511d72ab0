//! A layout's stored form.

use runpack::ErrorKind;
use runpack::bitpack::WIDTHS;
use runpack::xm::Layout;

use crate::hex;

fn stored(text: &str) -> [u8; 16] {
    hex(text).try_into().unwrap()
}

#[test]
fn golden_bytes() {
    for (layout, bytes) in [
        (
            Layout::packed(0x0012_3456, 21, 0xA1B2_C3D4).unwrap(),
            "01001500 D4C3B2A1 5634120000000000",
        ),
        (Layout::sequence(5, 3), "01010000 03000000 0500000000000000"),
        (Layout::plain(0, 32, 0).unwrap(), "01022000 00000000 0000000000000000"),
    ] {
        assert_eq!(layout.to_bytes(), stored(bytes));
        assert_eq!(Layout::from_bytes(stored(bytes)), Ok(layout));
    }
}

#[test]
fn only_what_is_written_is_read() {
    let mut accepted = 0;
    for [kind, width] in (0..=u16::MAX).map(u16::to_le_bytes) {
        let mut bytes = Layout::sequence(usize::MAX, u32::MAX).to_bytes();
        bytes[1..3].copy_from_slice(&[kind, width]);
        match Layout::from_bytes(bytes) {
            Ok(layout) => {
                assert_eq!(layout.to_bytes(), bytes);
                accepted += 1;
            }
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Corrupt);
                assert_eq!(error.offset(), Some(if kind > 2 { 1 } else { 2 }));
            }
        }
    }
    assert_eq!(accepted, 2 * WIDTHS.len() + 1);

    for (bytes, kind, offset) in [
        ("00000100 00000000 0000000000000000", ErrorKind::Unsupported, 0),
        ("02000100 00000000 0000000000000000", ErrorKind::Unsupported, 0),
        ("01000101 00000000 0000000000000000", ErrorKind::Corrupt, 3),
    ] {
        let error = Layout::from_bytes(stored(bytes)).unwrap_err();
        assert_eq!((error.kind(), error.offset()), (kind, Some(offset)));
    }
}

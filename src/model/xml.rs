//! XML as a compact tree, with limits on its size and depth. Namespaces are ignored.

use std::borrow::Cow;
use std::ffi::CStr;
use std::ops::Range;
use std::str::FromStr;

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, Result, check_limit, fault};
use crate::model::Options;
use crate::util::alloc::try_reserve;
use crate::util::encoding::Encoding;

pub(super) struct Document {
    /// Every name, attribute value and text that is stored, concatenated.
    strings: String,
    /// In document order, so an element's descendants follow it.
    nodes: Vec<Node>,
}

struct Node {
    tag: Range<u32>,
    class: Range<u32>,
    name: Range<u32>,
    /// Only an element without children keeps its text.
    text: Range<u32>,
    /// The index of the node after its last descendant.
    end: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'d> {
    document: &'d Document,
    index: usize,
}

impl Document {
    /// Reads UTF-8 or UTF-16, with or without a byte-order mark, up to the first NUL.
    pub(super) fn parse(bytes: &[u8], options: &Options) -> Result<Self> {
        options.check_xml(bytes.len() as u64)?;
        let text = decode(bytes);
        // `strings` is no longer than the text, so its ranges fit in 32 bits.
        check_limit("the XML size in bytes", text.len() as u64, u32::MAX.into())?;
        let mut reader = quick_xml::Reader::from_str(text.trim_start_matches('\u{FEFF}'));
        reader.config_mut().expand_empty_elements = true;

        let mut document = Self { strings: String::new(), nodes: Vec::new() };
        let mut open = Vec::new();
        loop {
            match reader.read_event().map_err(malformed)? {
                Event::Start(start) => {
                    open.push(document.nodes.len());
                    options.check_xml_depth(open.len() as u64)?;
                    document.open(&start)?;
                }
                Event::End(_) => {
                    let index = open.pop().ok_or_else(|| malformed("it starts with an end tag"))?;
                    let end = document.nodes.len();
                    let node = &mut document.nodes[index];
                    node.end = end as u32;
                    if index + 1 == end {
                        node.text.end = document.strings.len() as u32;
                    }
                    if open.is_empty() {
                        return Ok(document);
                    }
                }
                Event::Text(text) => document.strings.push_str(&text.xml10_content()),
                Event::CData(text) => document.strings.push_str(&text.xml10_content()),
                Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(malformed)? {
                    Some(character) => document.strings.push(character),
                    None => document.strings.push_str(
                        quick_xml::escape::resolve_predefined_entity(&entity)
                            .ok_or_else(|| malformed("an unknown entity"))?,
                    ),
                },
                Event::Eof => return Err(malformed("it ends before its root element does")),
                _ => {}
            }
        }
    }

    fn open(&mut self, start: &BytesStart<'_>) -> Result<()> {
        let tag = self.store(start.local_name().as_ref());
        let mut class = 0..0;
        let mut name = 0..0;
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            let range = match attribute.key.0 {
                "class" => &mut class,
                "name" => &mut name,
                _ => continue,
            };
            *range = self
                .store(&attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?);
        }
        let text = self.store("");
        try_reserve(&mut self.nodes, 1)?;
        self.nodes.push(Node { tag, class, name, text, end: 0 });
        Ok(())
    }

    fn store(&mut self, text: &str) -> Range<u32> {
        let start = self.strings.len() as u32;
        self.strings.push_str(text);
        start..self.strings.len() as u32
    }

    pub(super) fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }
}

/// UTF-8 or UTF-16, up to the first NUL.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = Encoding::of(bytes);
    if encoding == Encoding::Utf8 {
        return encoding.decode(CStr::from_bytes_until_nul(bytes).map_or(bytes, CStr::to_bytes));
    }
    let mut text = encoding.decode(bytes).into_owned();
    text.truncate(text.find('\0').unwrap_or(text.len()));
    text.into()
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    // The parser may quote a tag, and damage can put a path with the author's name in one.
    let cause = cause.to_string();
    fault!(Corrupt, "the XML is malformed: {:.120}", cause.split('\\').next().unwrap_or_default())
}

impl<'d> Element<'d> {
    fn string(self, part: impl FnOnce(&Node) -> &Range<u32>) -> &'d str {
        let range = part(&self.document.nodes[self.index]);
        &self.document.strings[range.start as usize..range.end as usize]
    }

    pub(super) fn tag(self) -> &'d str {
        self.string(|node| &node.tag)
    }

    /// The text of an element without children.
    pub(super) fn inner_text(self) -> &'d str {
        self.string(|node| &node.text)
    }

    /// The attribute `class`, or an empty string.
    pub(super) fn class(self) -> &'d str {
        self.string(|node| &node.class)
    }

    /// The attribute `name`, or an empty string.
    pub(super) fn name(self) -> &'d str {
        self.string(|node| &node.name)
    }

    pub(super) fn children(self, tag: &'d str) -> impl Iterator<Item = Self> {
        let end_of = move |index: usize| self.document.nodes[index].end as usize;
        let within = move |index: usize| (index < end_of(self.index)).then_some(index);
        std::iter::successors(within(self.index + 1), move |&index| within(end_of(index)))
            .map(move |index| Self { index, ..self })
            .filter(move |child| child.tag() == tag)
    }

    /// Every element at a path such as `Members/Member`.
    pub(super) fn all(self, path: &'d str) -> Vec<Self> {
        path.split('/').fold(vec![self], |found, tag| {
            found.into_iter().flat_map(|parent| parent.children(tag)).collect()
        })
    }

    /// Follows the first child of each name in `path`.
    pub(super) fn find(self, path: &'d str) -> Result<Self> {
        let found = path.split('/').try_fold(self, |parent, tag| parent.children(tag).next());
        found.ok_or_else(|| fault!(Corrupt, "the XML lacks the element {path}"))
    }

    pub(super) fn text(self, path: &'d str) -> Result<&'d str> {
        Ok(self.find(path)?.inner_text())
    }

    pub(super) fn number<T: FromStr>(self, path: &'d str) -> Result<T> {
        self.text(path)?
            .trim()
            .parse()
            .map_err(|_| fault!(Corrupt, "the XML element {path} holds no fitting number"))
    }

    /// Whether a flag that is set by default is switched off.
    pub(super) fn is_off(self, path: &'d str) -> bool {
        self.text(path).is_ok_and(|text| matches!(text.trim(), "false" | "0"))
    }

    /// An absent flag is not set.
    pub(super) fn flag(self, path: &'d str) -> bool {
        self.text(path).is_ok_and(|text| matches!(text.trim(), "true" | "1"))
    }
}

//! Misplaced quotes, which the CSV reader lets pass: it takes `"3"4` for 34.

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Start,
    Bare,
    Quoted,
    AfterQuote,
}

/// Checks a record's raw text. A field that is not read may be untidy, unless it could have
/// swallowed other rows.
pub fn check(raw: &str, separator: u8, is_read: impl Fn(usize) -> bool) -> Result<(), String> {
    let mut place = Place::Start;
    let mut field = 0;
    let mut spans_lines = false;
    for character in raw.chars() {
        place = match (place, character) {
            (Place::Quoted, '"') => Place::AfterQuote,
            (Place::Quoted, _) => {
                spans_lines |= character == '\n';
                Place::Quoted
            }
            _ if character == char::from(separator) => {
                field += 1;
                Place::Start
            }
            (Place::Start | Place::AfterQuote, '"') => Place::Quoted,
            _ if character.is_whitespace() && (is_read(field) || place != Place::Start) => place,
            (Place::AfterQuote, _) if spans_lines => {
                return Err("a quote is not closed on its line".into());
            }
            (Place::AfterQuote, _) if is_read(field) => {
                return Err("text follows a closing quote".into());
            }
            _ => Place::Bare,
        };
    }
    if place == Place::Quoted { Err("a quote is not closed".into()) } else { Ok(()) }
}

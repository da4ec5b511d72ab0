//! Detecting misplaced quotes, which the CSV reader accepts: it reads `"3"4` as 34.

#[derive(Clone, Copy, PartialEq)]
enum QuoteState {
    Start,
    Bare,
    Quoted,
    AfterQuote,
}

/// Checks a record's raw text. A field that is not read may be untidy, unless it could have
/// swallowed other rows.
pub fn check(raw: &str, separator: u8, is_read: impl Fn(usize) -> bool) -> Result<(), String> {
    let mut state = QuoteState::Start;
    let mut field = 0;
    let mut spans_lines = false;
    for character in raw.chars() {
        state = match (state, character) {
            (QuoteState::Quoted, '"') => QuoteState::AfterQuote,
            (QuoteState::Quoted, _) => {
                spans_lines |= character == '\n';
                QuoteState::Quoted
            }
            _ if character == char::from(separator) => {
                field += 1;
                QuoteState::Start
            }
            (QuoteState::Start | QuoteState::AfterQuote, '"') => QuoteState::Quoted,
            _ if character.is_whitespace() && (is_read(field) || state != QuoteState::Start) => {
                state
            }
            (QuoteState::AfterQuote, _) if spans_lines => {
                return Err("a quote is not closed on its line".into());
            }
            (QuoteState::AfterQuote, _) if is_read(field) => {
                return Err("text follows a closing quote".into());
            }
            _ => QuoteState::Bare,
        };
    }
    if state == QuoteState::Quoted { Err("a quote is not closed".into()) } else { Ok(()) }
}

//! Users' text inside our own.

/// Past so many characters a text is cut short.
const SHOWN: usize = 600;

/// `text` on one line, with nothing in it that a terminal would act on or reorder.
pub fn printable(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars().take(SHOWN) {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out.extend(text.chars().nth(SHOWN).map(|_| '…'));
    out
}

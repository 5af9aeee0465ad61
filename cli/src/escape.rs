//! Makes text that other processes wrote safe to show on a terminal.

/// Whether `c` can move the cursor, break the line, reorder the text or hide in it.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}'
                | '\u{200b}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{206f}'
                | '\u{feff}'
        )
}

/// Writes such characters as Rust does: `\n`, `\u{1b}`.
pub fn text(raw: &str) -> String {
    replace(raw, |c| c.escape_default().to_string())
}

/// Escapes those that JSON allows in a string, so that it reads back the same.
pub fn json(value: &serde_json::Value) -> String {
    // The compact form has none outside its strings, and each of them fits four digits.
    replace(&value.to_string(), |c| format!("\\u{:04x}", u32::from(c)))
}

fn replace(raw: &str, escaped: impl Fn(char) -> String) -> String {
    let mut safe = String::with_capacity(raw.len());
    for c in raw.chars() {
        if is_unsafe(c) { safe.push_str(&escaped(c)) } else { safe.push(c) }
    }
    safe
}

//! How wide a text is, and where a long name breaks into lines.

/// The advances of the printable ASCII characters in Helvetica and Arial, in thousandths of the
/// font's size.
const ADVANCES: [u16; 95] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, // to /
    556, 556, 556, 556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, // to ?
    1015, 667, 667, 722, 722, 667, 611, 778, 722, 278, 500, 667, 556, 833, 722, 778, // to O
    667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 278, 278, 278, 469, 556, // to _
    333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500, 222, 833, 556, 556, // to o
    556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584, // to ~
];

/// A wider word is cut. It is in units of the font's size.
const WORD_WIDTH: f64 = 11.0;

/// In units of the font's size. Outside ASCII it is an estimate, on the wide side.
pub fn text_width(text: &str) -> f64 {
    text.chars().map(advance).sum()
}

fn advance(character: char) -> f64 {
    match character {
        ' '..='~' => f64::from(ADVANCES[character as usize - ' ' as usize]) / 1000.0,
        // Combining accents.
        '\u{300}'..='\u{36f}' => 0.0,
        '−' => 0.584,
        // Emoji; and symbols and the East Asian scripts, which are square.
        '\u{1f000}'..='\u{1faff}' => 1.3,
        '\u{2000}'.. => 1.0,
        _ if character.is_uppercase() => 0.85,
        _ => 0.7,
    }
}

/// The lines of a label, each of which takes further words up to this `width`. They break after a
/// space or a separator, where there is one.
pub(crate) fn wrapped(name: &str, width: f64) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in name.split_inclusive([' ', '_', '.', '-', '/']) {
        let is_full = text_width(&line) + text_width(word.trim_end()) > width;
        if is_full && !line.is_empty() {
            lines.push(std::mem::take(&mut line));
        }
        for character in word.chars() {
            if text_width(&line) + advance(character) > WORD_WIDTH {
                lines.push(std::mem::take(&mut line));
            }
            line.push(character);
        }
    }
    lines.push(line);
    let trimmed = lines.iter().map(|line| line.trim().to_owned());
    trimmed.filter(|line| !line.is_empty()).collect()
}

/// At most `count` characters of `text`, of which the last may be an ellipsis.
pub(crate) fn shortened(text: &str, count: usize) -> String {
    if text.chars().count() <= count {
        return text.to_owned();
    }
    text.chars().take(count - 1).chain(['…']).collect()
}

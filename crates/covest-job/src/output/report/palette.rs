//! The report's colours.

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(super) const POSITIVE: &str = "#0072b2";
pub(super) const NEGATIVE: &str = "#d55e00";

pub(super) fn color(strength: f64) -> &'static str {
    if strength < 0.0 { NEGATIVE } else { POSITIVE }
}

/// A group's colour. Past the first twelve they are pale, and repeat.
pub(super) fn group_color(group: Option<usize>) -> String {
    const COLORS: [&str; 12] = [
        "#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#332288", "#aa3333", "#999933",
        "#44dddd", "#884400", "#bb99ff", "#555555",
    ];
    match group {
        Some(group) if group < COLORS.len() => COLORS[group].into(),
        // Steps of the golden angle keep successive hues far apart.
        Some(group) => format!("hsl({} 55% 85%)", group * 137 % 360),
        None => "#fff".into(),
    }
}

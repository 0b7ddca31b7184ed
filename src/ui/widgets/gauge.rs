//! Draws a value as a bar within one line.

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// The nearest of `0..=steps` to a fraction of it.
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "clamped to a count of cells")]
pub fn step(fraction: f64, steps: usize) -> usize {
    (fraction.clamp(0.0, 1.0) * real(steps)).round() as usize
}

#[expect(clippy::cast_precision_loss, reason = "counts of cells and samples")]
pub fn real(count: usize) -> f64 {
    count as f64
}

/// One character, as high as the fraction.
pub fn level(fraction: f64) -> char {
    LEVELS[step(fraction, LEVELS.len() - 1)]
}

/// The filled part and the empty part.
pub fn bar(fraction: f64, columns: usize) -> (String, String) {
    let filled = step(fraction, columns);
    ("━".repeat(filled), "╌".repeat(columns - filled))
}

/// A bar that grows from its middle, for a fraction from -1 to 1. Beyond that it ends in an arrow.
pub fn deviation(fraction: f64, half: usize) -> String {
    let length = step(fraction.abs(), half);
    let side = |arrow: char, active: bool| {
        (1..=half).map(move |distance| match distance {
            _ if !active || distance > length => ' ',
            _ if distance == half && fraction.abs() > 1.0 => arrow,
            _ => '━',
        })
    };
    let left: Vec<char> = side('◀', fraction < 0.0).collect();
    left.into_iter().rev().chain(['│']).chain(side('▶', fraction > 0.0)).collect()
}

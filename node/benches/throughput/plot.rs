//! Draws how far the node is ahead of the best peer, a bar a row.

use std::fmt::Write;

const LABEL_WIDTH: f64 = 330.0;
const UNIT_WIDTH: f64 = 95.0;
const ROW_HEIGHT: usize = 22;
/// A longer bar is cut off here.
const MAX_FACTOR: f64 = 4.5;

pub fn svg(factors: &[(String, f64)]) -> String {
    let (bottom, parity) = (ROW_HEIGHT * (factors.len() + 2), LABEL_WIDTH + UNIT_WIDTH);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='820' height='{}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='{LABEL_WIDTH}' y='24' font-weight='bold'>Times better than the best of Valkey and Redis</text>\n",
        bottom + ROW_HEIGHT + 4
    );
    for (row, (name, factor)) in (2..).zip(factors) {
        let (top, width) = (row * ROW_HEIGHT, factor.min(MAX_FACTOR) * UNIT_WIDTH);
        let (baseline, colour) = (top + 13, if *factor < 1.0 { "#d98c3f" } else { "#3f7fb5" });
        let (name_x, figure_x) = (LABEL_WIDTH - 8.0, LABEL_WIDTH + width.max(UNIT_WIDTH) + 6.0);
        writeln!(
            svg,
            "<text x='{name_x}' y='{baseline}' text-anchor='end'>{name}</text>\
             <rect x='{LABEL_WIDTH}' y='{top}' width='{width:.0}' height='16' fill='{colour}'/>\
             <text x='{figure_x:.0}' y='{baseline}'>{factor:.2}</text>"
        )
        .unwrap();
    }
    svg + &format!(
        "<path d='M{parity} 38V{bottom}' stroke='black' stroke-dasharray='3'/>\n\
         <text x='{parity}' y='{}' text-anchor='middle'>level</text>\n</svg>\n",
        bottom + 15
    )
}

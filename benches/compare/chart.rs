//! Draws the ratios as bars on a logarithmic axis.

use crate::outcome::{Outcome, Ratio};
use crate::runs::RUNS;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

const FASTER: RGBColor = RGBColor(0x2a, 0x78, 0xb5);
const SLOWER: RGBColor = RGBColor(0xe0, 0x8a, 0x2e);
const ROW_HEIGHT: i32 = 24;
const TOP: i32 = 40;
/// Where a ratio of 1 lies, and how far each doubling moves from there.
const LEVEL: i32 = 450;
const DOUBLING: f64 = 48.0;
const WIDTH: i32 = 900;

fn x(ratio: f64) -> i32 {
    LEVEL + (ratio.log2().clamp(-2.0, 6.0) * DOUBLING) as i32
}

pub fn draw(path: &str, outcomes: &[Outcome]) -> Result<(), Box<dyn Error>> {
    let bottom = TOP + ROW_HEIGHT * outcomes.len() as i32;
    let area = SVGBackend::new(path, (WIDTH as u32, bottom as u32 + 56)).into_drawing_area();
    let text = |words: &str, anchor, at| {
        let style = TextStyle::from(("sans-serif", 16)).pos(Pos::new(anchor, VPos::Center));
        area.draw_text(words, &style, at)
    };
    area.fill(&WHITE)?;
    text(
        "The best peer's time over latchwork's: further right is better",
        HPos::Center,
        (WIDTH / 2, 18),
    )?;
    for tick in [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0] {
        area.draw(&PathElement::new([(x(tick), TOP), (x(tick), bottom)], BLACK.mix(0.15)))?;
        text(&format!("{tick}×"), HPos::Center, (x(tick), bottom + 14))?;
    }
    let legend = format!(
        "Bar: the median of all rounds. Line: from the lowest of {RUNS} runs to the highest"
    );
    text(&legend, HPos::Center, (WIDTH / 2, bottom + 40))?;

    for (index, outcome) in outcomes.iter().enumerate() {
        let y = TOP + ROW_HEIGHT * index as i32 + ROW_HEIGHT / 2;
        let ratio = outcome.ratio();
        let Ratio { median, lowest, highest } = ratio;
        let colour = if median >= 1.0 { FASTER } else { SLOWER };
        let corners = [(x(median.min(1.0)), y - 7), (x(median.max(1.0)), y + 7)];
        area.draw(&Rectangle::new(corners, colour.filled()))?;
        area.draw(&PathElement::new([(x(lowest), y), (x(highest), y)], BLACK))?;
        text(&outcome.name, HPos::Left, (12, y))?;
        text(&ratio.to_string(), HPos::Right, (WIDTH - 12, y))?;
    }
    Ok(area.present()?)
}

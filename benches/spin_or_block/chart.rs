//! One SVG for a measure: a panel for each number of threads, and a line for each contestant.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::common::stats::percent;
use crate::measures::{Measure, Unit};
use crate::sweep::{Point, Sweep};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

const FONT: &str = "sans-serif";
const WIDTH: u32 = 1000;
const HEADER: u32 = 90;
const PANEL: u32 = 320;
const FOOTER: u32 = 30;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(86, 180, 233),
    RGBColor(204, 121, 167),
];

/// The three ways of waiting come first, and stand out.
fn style(contestant: usize) -> ShapeStyle {
    COLOURS[contestant].stroke_width(if contestant < 3 { 3 } else { 1 })
}

/// `None` if this system can't measure it.
pub fn draw(sweep: &Sweep, measure: &Measure, machine: &str) -> Option<String> {
    let contestants = sweep.points.iter().flat_map(|point| &point.contestants);
    let values = bounds(contestants.filter_map(|contestant| measure.of(contestant)))?;
    let mut svg = String::new();
    draw_into(&mut svg, sweep, measure, values, machine).expect("a string takes any drawing");
    Some(svg)
}

fn draw_into(
    svg: &mut String,
    sweep: &Sweep,
    measure: &Measure,
    values: Range<f64>,
    machine: &str,
) -> Drawn {
    let panels = Vec::from_iter(sweep.panels());
    let (rows, columns) = (panels.len().div_ceil(2), panels.len().min(2));
    let body_height = PANEL * rows as u32;

    let size = (WIDTH, HEADER + body_height + FOOTER);
    let root = SVGBackend::with_string(svg, size).into_drawing_area();
    root.fill(&WHITE)?;
    let (header, rest) = root.split_vertically(HEADER);
    let (body, footer) = rest.split_vertically(body_height);
    let title =
        format!("{}: {} ({} is better)", sweep.title, lowered(measure.title), measure.better);
    header.draw(&Text::new(title, (20, 16), (FONT, 23)))?;
    legend(&header, &sweep.points[0])?;
    footer.draw(&Text::new(machine, (20, 8), (FONT, 15)))?;
    // Every panel has the same axes, so that they can be compared.
    for (area, points) in body.split_evenly((rows, columns)).iter().zip(panels) {
        match measure.unit {
            Unit::Fraction => panel(area, points, measure, sweep.axis, 0.0..1.04)?,
            Unit::Nanos => panel(area, points, measure, sweep.axis, decades(&values).log_scale())?,
        }
    }
    Ok(root.present()?)
}

/// A title, for the middle of a sentence. "CPU" stays.
fn lowered(title: &str) -> String {
    let is_acronym = title.chars().nth(1).is_some_and(char::is_uppercase);
    if is_acronym { title.into() } else { title.to_lowercase() }
}

fn legend(area: &Area, point: &Point) -> Drawn {
    let mut x = 20;
    for (index, contestant) in point.contestants.iter().enumerate() {
        area.draw(&PathElement::new([(x, 66), (x + 24, 66)], style(index)))?;
        area.draw(&Circle::new((x + 12, 66), 3, COLOURS[index].filled()))?;
        area.draw(&Text::new(contestant.name, (x + 29, 61), (FONT, 16)))?;
        x += 52 + 7 * contestant.name.len() as i32;
    }
    Ok(())
}

fn panel<Y>(area: &Area, points: &[Point], measure: &Measure, x_title: &str, y_axis: Y) -> Drawn
where
    Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let first = &points[0];
    let spans = bounds(points.iter().map(Point::span_nanos)).expect("a panel has a point");
    let mut chart = ChartBuilder::on(area)
        .caption(&first.crowd, (FONT, 19))
        .margin(8)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(decades(&spans).log_scale(), y_axis)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
        .label_style((FONT, 16))
        .x_desc(x_title)
        .x_labels(8)
        .y_labels(9)
        .x_label_formatter(&|&nanos| label(nanos, Unit::Nanos))
        .y_label_formatter(&|&value| label(value, measure.unit))
        .draw()?;
    // Backwards, so that the first contestant ends on top.
    for index in (0..first.contestants.len()).rev() {
        let line = points
            .iter()
            .filter_map(|p| Some((p.span_nanos(), measure.of(&p.contestants[index])?)));
        chart.draw_series(LineSeries::new(line.clone(), style(index)))?;
        chart.draw_series(line.map(|at| Circle::new(at, 3, COLOURS[index].filled())))?;
    }
    Ok(())
}

fn bounds(values: impl Iterator<Item = f64> + Clone) -> Option<Range<f64>> {
    Some(values.clone().reduce(f64::min)?..values.reduce(f64::max)?)
}

/// The whole powers of ten around `range`, and a little more, so that both ends get a label.
fn decades(range: &Range<f64>) -> Range<f64> {
    let low = range.start.max(1.0).log10().floor();
    let high = range.end.log10().ceil().max(low + 1.0);
    10f64.powf(low) * 0.99..10f64.powf(high) * 1.01
}

fn label(value: f64, unit: Unit) -> String {
    if unit == Unit::Fraction {
        return percent(value);
    }
    let thousands = (((value * 1.001).log10() / 3.0) as usize).min(3);
    format!("{:.0} {}", value / 1000f64.powi(thousands as i32), ["ns", "µs", "ms", "s"][thousands])
}

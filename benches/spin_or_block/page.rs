//! One HTML page, which needs no other file and no script.

use crate::common::stats::time;
use crate::sweep::{Point, Sweep};

const STYLE: &str = "\
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1000px; margin: 2em auto; padding: 0 1em }
li { margin: .4em 0 }
code { background: #f2f2f2; padding: 0 .2em }
svg { display: block; width: 100%; height: auto; margin: 1.5em 0 }
summary { cursor: pointer; font-weight: 600 }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
tbody { border-top: 1px solid #ccc }
th, td { padding: .1em .6em; text-align: right; vertical-align: top }
td, tbody th { white-space: nowrap }
tbody th { text-align: left; font-weight: normal }";

/// Escapes `text`, and sets what it has between backticks as code.
fn prose(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;");
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.to_owned(),
        _ => format!("<code>{part}</code>"),
    };
    escaped.split('`').enumerate().map(part).collect()
}

fn each(tag: &str, texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    texts.into_iter().map(|text| format!("<{tag}>{}</{tag}>", prose(text.as_ref()))).collect()
}

fn table(sweep: &Sweep) -> String {
    let titles = sweep.measures.iter().map(|measure| measure.title);
    let head = each("th", ["Threads", sweep.axis, "Contestant"].into_iter().chain(titles));
    let group = |point: &Point| {
        let place = [point.threads.to_string(), time(point.span_nanos())];
        let rows = point.contestants.iter().map(|contestant| {
            let figures = each("td", sweep.measures.iter().map(|measure| measure.text(contestant)));
            format!("<tr>{}{}{figures}</tr>\n", each("td", &place), each("th", [contestant.name]))
        });
        format!("<tbody>{}</tbody>", String::from_iter(rows))
    };
    let groups = String::from_iter(sweep.points.iter().map(group));
    format!("<table><thead><tr>{head}</tr></thead>{groups}</table>")
}

pub fn section(sweep: &Sweep, advice: &[String], charts: impl Iterator<Item = String>) -> String {
    format!(
        "{}{}\n<ul>{}</ul>\n{}\n\
         <details><summary>The table of every figure</summary><div class=table>{}</div></details>\n",
        each("h2", [sweep.title]),
        each("p", [&sweep.description]),
        each("li", advice),
        String::from_iter(charts),
        table(sweep)
    )
}

pub fn whole(method: &str, sections: &[String]) -> String {
    format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
         <meta name=viewport content='width=device-width, initial-scale=1'>\n\
         <title>Spin or block?</title>\n<style>\n{STYLE}\n</style>\n<h1>Spin or block?</h1>\n{}\n{}</html>\n",
        each(
            "p",
            [
                "The default is `Waiting::Adaptive`. This advice follows from one run on this machine.",
                method
            ]
        ),
        sections.concat()
    )
}

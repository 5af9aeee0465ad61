//! Amounts as people type and read them: `mem=1.5G`.

use crate::failure::Failure;
use seinpaal::ipc::Pool;
use std::str::FromStr;

/// Each is 1024 times the one before.
const UNITS: &str = "KMGTPE";

/// So many permits of one semaphore.
#[derive(Clone)]
pub struct Amount {
    pub name: String,
    pub permits: u64,
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        match word.rsplit_once('=') {
            Some((name, number)) if !name.is_empty() => {
                Ok(Self { name: name.into(), permits: parse(number)? })
            }
            _ => Err("write NAME=AMOUNT, such as cpu=2 or mem=4G".into()),
        }
    }
}

fn parse(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = text[number.len()..].to_ascii_uppercase();
    // `parse_size` would round 1.5 to 2.
    let is_whole = matches!(&*unit, "" | "B") && !number.contains(['.', '-']);
    let is_valid = is_whole || unit.starts_with(|c| UNITS.contains(c));
    match parse_size::Config::new().with_binary().parse_size(text) {
        Ok(permits) if is_valid && permits <= Pool::MAX_PERMITS => Ok(permits),
        Ok(_) | Err(parse_size::Error::PosOverflow) if is_valid => {
            Err(format!("an amount is at most {}", exact(Pool::MAX_PERMITS)))
        }
        _ => Err("an amount is a whole number, or a number with K, M, G, T, P or E, \
                  such as 2, 512M or 1.5G"
            .into()),
    }
}

/// The amounts as the library takes them. A name given twice is surely a slip.
pub fn pairs(amounts: &[Amount]) -> Result<Vec<(&str, u64)>, Failure> {
    for (index, Amount { name, .. }) in amounts.iter().enumerate() {
        if amounts[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(Failure::new(format!("`{name}` is given twice")));
        }
    }
    Ok(amounts.iter().map(|amount| (&*amount.name, amount.permits)).collect())
}

/// `8`, `1.5G`, or `~23.4G` if it had to be rounded down. A count below 1M gets no unit.
pub fn short(permits: u64) -> String {
    if permits < 1 << 20 {
        return permits.to_string();
    }
    let power = permits.ilog(1024);
    let (scaled, size) = (u128::from(permits) * 10, 1024_u128.pow(power));
    let about = if scaled % size == 0 { "" } else { "~" };
    let unit = char::from(UNITS.as_bytes()[power as usize - 1]);
    match (scaled / size / 10, scaled / size % 10) {
        (whole, 0) => format!("{about}{whole}{unit}"),
        (whole, tenths) => format!("{about}{whole}.{tenths}{unit}"),
    }
}

/// As [`short`], but with every digit too if that rounds.
pub fn exact(permits: u64) -> String {
    let short = short(permits);
    if short.starts_with('~') { format!("{permits} ({short})") } else { short }
}

/// `cpu=2 mem=4G`.
pub fn listed(pairs: &[(impl AsRef<str>, u64)]) -> String {
    let words = pairs.iter().map(|(name, n)| format!("{}={}", name.as_ref(), short(*n)));
    words.collect::<Vec<_>>().join(" ")
}

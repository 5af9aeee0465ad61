//! Panics that quote numbers from a `const fn`, where `panic!` can't format them.

/// Panics with `template`, in which each `#` stands for the next of `numbers`.
#[cold]
#[track_caller]
pub(crate) const fn refuse(template: &str, numbers: &[usize]) -> ! {
    let template = template.as_bytes();
    let mut text = [0; 256];
    let (mut read, mut written, mut quoted) = (0, 0, 0);
    while read < template.len() {
        if template[read] == b'#' {
            let number = numbers[quoted];
            quoted += 1;
            let mut place = if number == 0 { 1 } else { 10_usize.pow(number.ilog10()) };
            while place > 0 {
                text[written] = b'0' + (number / place % 10) as u8;
                written += 1;
                place /= 10;
            }
        } else {
            text[written] = template[read];
            written += 1;
        }
        read += 1;
    }
    match str::from_utf8(text.split_at(written).0) {
        Ok(message) => panic!("{}", message),
        Err(_) => unreachable!(),
    }
}

//! Reading one row for each of many entities.

use crate::Result;
use crate::scanner::Scanner;
use crate::search::rows;
use crate::storage::{Key, KeyRange, TreeId};

/// Passing over this many rows costs about as much as looking one up.
const STEPS_PER_LOOKUP: u64 = 8;

/// Visits the rows of a kind that ascending numbers have, until `visit` returns false. It returns whether it came to the
/// end. Numbers that lie close together are read by one scan.
pub fn each_numbered(
    reader: &Scanner,
    tree: TreeId,
    kind: u8,
    mut numbers: &[u64],
    mut visit: impl FnMut(u64, &[u8]) -> Result<bool>,
) -> Result<bool> {
    while let Some(&first) = numbers.first() {
        let is_close = |pair: &&[u64]| pair[1].wrapping_sub(pair[0]) <= STEPS_PER_LOOKUP;
        let mut close;
        (close, numbers) = numbers.split_at(1 + numbers.windows(2).take_while(is_close).count());
        let start = rows::numbered_row(kind, first);
        let goes_on = match *close {
            [_, .., last] => {
                let end = Some(Key::after(&rows::numbered_row(kind, last)));
                reader.scan(tree, KeyRange { start: Key::new(&start), end }, false, |row, value| {
                    let number = rows::number_in(&row[1..])?;
                    close = &close[close.iter().take_while(|&&wanted| wanted < number).count()..];
                    if close.first() == Some(&number) { visit(number, value) } else { Ok(true) }
                })?
            }
            _ => reader.get(tree, &start)?.map_or(Ok(true), |value| visit(first, &value))?,
        };
        if !goes_on {
            return Ok(false);
        }
    }
    Ok(true)
}

//! `DATE` and `TIME` (Subset-027 4.2.3.3, 4.2.3.4). The two figures of the year count from 2000.

use crate::Time;

/// The name, the width and the value "unknown" of each part.
pub(super) const PARTS: [(&str, usize, u64); 7] = [
    ("YEAR", 7, 127),
    ("MONTH", 4, 15),
    ("DAY", 5, 0),
    ("HOUR", 5, 31),
    ("MINUTES", 6, 63),
    ("SECONDS", 6, 63),
    ("TTS", 5, 31),
];
const DAYS_BEFORE_2000: u64 = 10_957;
const DAY: u64 = 86_400;
const STEP_MILLIS: u64 = 50;

/// Every month from 2000 to 2099: its year, its number and its days.
fn months() -> impl Iterator<Item = (u64, u64, u64)> {
    (0..1200).map(|count| {
        let (year, month) = (count / 12, count % 12 + 1);
        let days = match month {
            2 => 28 + u64::from(year % 4 == 0),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        (year, month, days)
    })
}

/// None outside those years.
pub(super) fn split(time: Time) -> Option<[u64; 7]> {
    let mut day = (time.as_secs() / DAY).checked_sub(DAYS_BEFORE_2000)?;
    let second = time.as_secs() % DAY;
    let step = u64::from(time.subsec_millis()) / STEP_MILLIS;
    for (year, month, days) in months() {
        if day < days {
            return Some([
                year,
                month,
                day + 1,
                second / 3600,
                second / 60 % 60,
                second % 60,
                step,
            ]);
        }
        day -= days;
    }
    None
}

/// None if a part is unknown or out of its range.
pub(super) fn join([year, month, day, hour, minute, second, step]: [u64; 7]) -> Option<Time> {
    if hour > 23 || minute > 59 || second > 59 || step > 19 {
        return None;
    }
    let mut before = DAYS_BEFORE_2000;
    for (this_year, this_month, days) in months() {
        if (this_year, this_month) == (year, month) && (1..=days).contains(&day) {
            let seconds = (before + day - 1) * DAY + hour * 3600 + minute * 60 + second;
            return Some(Time::from_millis(seconds * 1000 + step * STEP_MILLIS));
        }
        before += days;
    }
    None
}

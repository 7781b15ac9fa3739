//! A random line, and its file.

use fastrand::Rng;
use std::fmt::Write;
use std::ops::Range;

/// Trains start in the first part, which has no border of any kind.
pub(crate) const START: i64 = 3500;

/// Its places rise as the trains run. The file has them mirrored if they run the other way.
pub(crate) struct Layout {
    pub(crate) rising: bool,
    pub(crate) length: i64,
    /// Each with whether it is a single balise.
    pub(crate) balises: Vec<(i64, bool)>,
    pub(crate) speeds: Vec<(i64, u16)>,
    gradients: Vec<(i64, i16)>,
    pub(crate) signals: Vec<i64>,
    pub(crate) borders: Vec<i64>,
    /// A stretch in another level.
    pub(crate) other_level: Option<(Range<i64>, &'static str)>,
    on_sight: Vec<Range<i64>>,
}

/// The first place of a layout lies this far from the end of the file's line.
const MARGIN: i64 = 50_000;

fn places(random: &mut Rng, within: Range<i64>, step: Range<i64>) -> Vec<i64> {
    let next = |place: &i64| Some(place + random.i64(step.clone()));
    let all = std::iter::successors(Some(within.start), next);
    all.take_while(|&place| place < within.end).collect()
}

impl Layout {
    pub(crate) fn new(random: &mut Rng) -> Self {
        let length = random.i64(9000..13_000);
        let mut borders = places(random, START..length - 1000, 1500..6000);
        borders.retain(|_| random.bool());
        let other_level = (random.u8(..3) == 0).then(|| {
            let from = random.i64(START + 500..START + 1500);
            let level = *random.choice(&["0", "NTC", "1"]).unwrap();
            (from..from + random.i64(3500..4000), level)
        });
        if let Some((stretch, _)) = &other_level {
            let is_clear = |border: &i64, edge: i64| (border - edge).abs() > 1000;
            borders
                .retain(|border| is_clear(border, stretch.start) && is_clear(border, stretch.end));
        }
        let mut balises = places(random, 0..length + 3000, 200..900);
        // Level 1 starts with a signal's balise group.
        balises.extend(other_level.iter().map(|(stretch, _)| stretch.start));
        balises.sort_unstable();
        balises.dedup();
        let dense = if random.u8(..5) == 0 {
            30..200
        } else {
            300..2500
        };
        let speeds = places(random, 0..length, dense.clone());
        let gradients = places(random, 0..length, dense);
        let sights = places(random, 1000..length, 700..9000);
        let first_signal = random.i64(500..3000);
        Self {
            rising: random.u8(..3) > 0,
            length,
            balises: Vec::from_iter(
                balises
                    .iter()
                    .map(|&at| (at, at > START && random.u8(..5) == 0)),
            ),
            speeds: Vec::from_iter(speeds.iter().map(|&at| (at, random.u16(12..=40) * 5))),
            gradients: Vec::from_iter(gradients.iter().map(|&at| (at, random.i16(-30..=30)))),
            signals: places(random, first_signal..length, 400..3000),
            borders,
            other_level,
            on_sight: Vec::from_iter(
                sights
                    .iter()
                    .skip(1)
                    .map(|&at| at..at + random.i64(20..300)),
            ),
        }
    }

    /// Turns a place of the layout into one of the file, and back.
    pub(crate) fn on_line(&self, place: i64) -> i64 {
        if self.rising {
            place + MARGIN
        } else {
            MARGIN - place
        }
    }

    pub(crate) fn in_layout(&self, place: i64) -> i64 {
        if self.rising {
            place - MARGIN
        } else {
            MARGIN - place
        }
    }

    pub(crate) fn stretch(&self, stretch: &Range<i64>) -> Range<i64> {
        let [one, other] = [stretch.start, stretch.end].map(|place| self.on_line(place));
        one.min(other)..one.max(other)
    }

    /// The number of the RBC whose area `place` is in.
    pub(crate) fn rbc_at(&self, place: i64) -> usize {
        self.borders.partition_point(|&border| border <= place)
    }

    /// The file's entries for values that hold from a place on.
    fn changes<T: Copy>(&self, changes: &[(i64, T)], first: T) -> Vec<(i64, T)> {
        if self.rising {
            let moved = changes.iter().map(|&(at, value)| (self.on_line(at), value));
            return [(0, first)].into_iter().chain(moved).collect();
        }
        let values = [first]
            .into_iter()
            .chain(changes.iter().map(|change| change.1));
        let starts = changes
            .iter()
            .map(|change| self.on_line(change.0))
            .chain([0]);
        let mut mirrored: Vec<_> = starts.zip(values).collect();
        mirrored.reverse();
        mirrored
    }

    fn in_order<T>(&self, items: impl Iterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.collect();
        if !self.rising {
            items.reverse();
        }
        items
    }

    /// In level 1 each balise group gives an authority that ends just inside level 2.
    fn packets(&self, at: i64, is_single: bool) -> String {
        match &self.other_level {
            Some((stretch, "1")) if stretch.contains(&at) => {
                let length = stretch.end + 40 - at;
                let q_dir = if is_single { 2 } else { u8::from(self.rising) };
                format!(
                    "P12 Q_DIR={q_dir} V_MAIN=20 L_ENDSECTION={length} \
                     P21 Q_DIR={q_dir} Q_GDIR=1 D_GRADIENT={length} G_A=255 \
                     P27 Q_DIR={q_dir} V_STATIC=20 D_STATIC={length} V_STATIC=127"
                )
            }
            _ => String::new(),
        }
    }

    pub(crate) fn file(&self) -> String {
        let mut file = String::new();
        let mut add = |table: &str, keys: String| writeln!(file, "[[{table}]]\n{keys}").unwrap();
        for (index, &(at, single)) in self.in_order(self.balises.iter().enumerate()) {
            let packets = self.packets(at, single);
            let at = self.on_line(at);
            add(
                "balise",
                format!("id = '1:{index}'\nat = {at}\nsingle = {single}\npackets = '{packets}'"),
            );
        }
        for (from, kmh) in self.changes(&self.speeds, 160) {
            add("speed", format!("from = {from}\nkmh = {kmh}"));
        }
        for (from, per_mille) in self.changes(&self.gradients, 0) {
            add(
                "gradient",
                format!("from = {from}\nper_mille = {per_mille}"),
            );
        }
        for (index, &at) in self.in_order(self.signals.iter().enumerate()) {
            add(
                "signal",
                format!("id = 'S{index}'\nat = {}", self.on_line(at)),
            );
        }
        for (index, &at) in self.in_order(self.borders.iter().enumerate()) {
            let [from, to] = if self.rising {
                [index, index + 1]
            } else {
                [index + 1, index]
            };
            add(
                "border",
                format!(
                    "at = {}\nfrom = '1:{from}'\nto = '1:{to}'",
                    self.on_line(at)
                ),
            );
        }
        if let Some((stretch, level)) = &self.other_level {
            for (from, level) in self.changes(&[(stretch.start, *level), (stretch.end, "2")], "2") {
                add("level", format!("from = {from}\nlevel = '{level}'"));
            }
        }
        for area in self.in_order(self.on_sight.iter()) {
            let Range { start, end } = self.stretch(area);
            add("on_sight", format!("from = {start}\nto = {end}"));
        }
        file
    }
}

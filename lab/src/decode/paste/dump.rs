//! Rows with an offset, as Wireshark, tcpdump, xxd, hexdump and od print them.

use etcs_protocol::hex;

/// An IP packet is no longer than this.
pub(super) const MOST_OCTETS: usize = 1 << 16;

/// One line of a dump.
pub(super) struct Row<'a> {
    offset: &'a str,
    /// Whether more than one space, or a colon, sets the offset apart.
    set_apart: bool,
    /// Whether it has the look of plain `hexdump`, which prints 16-bit words low octet first.
    words: bool,
    bytes: Result<Vec<u8>, String>,
}

impl<'a> Row<'a> {
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let line = line.trim();
        let (first, rest) = line.split_at(line.find(char::is_whitespace).unwrap_or(line.len()));
        let offset = first.trim_start_matches("0x").trim_end_matches(':');
        let is_offset =
            (4..=8).contains(&offset.len()) && offset.bytes().all(|c| c.is_ascii_hexdigit());
        is_offset.then(|| Self {
            offset,
            set_apart: first.ends_with(':') || rest.starts_with("  ") || rest.starts_with('\t'),
            words: offset.len() == 7
                && rest
                    .split_whitespace()
                    .next()
                    .is_some_and(|word| word.len() == 4),
            bytes: octets(rest),
        })
    }

    fn offset(&self, radix: u32) -> Option<usize> {
        usize::from_str_radix(self.offset, radix).ok()
    }

    /// Whether this is a row even with none before it.
    pub(super) fn starts(&self) -> bool {
        (self.offset(16) == Some(0) || (self.set_apart && self.offset.starts_with("00")))
            && self.bytes.as_ref().map_or(true, |bytes| !bytes.is_empty())
    }
}

/// The octets of a row, without the column that shows them as text.
fn octets(mut rest: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    while let Some(word) = rest.split_whitespace().next() {
        let trimmed = rest.trim_start();
        let gap = rest.len() - trimmed.len();
        let group = hex::decode(word).ok().filter(|group| !group.is_empty());
        let apart = gap > 2 || (gap == 2 && bytes.len() >= 16);
        if !bytes.is_empty() && (gap > 1 || group.is_none()) && shows(trimmed, &bytes) {
            break;
        }
        match group {
            Some(group) => bytes.extend(group),
            None if !bytes.is_empty() && (apart || word.starts_with(['#', '|', '>'])) => break,
            None => {
                return Err(format!(
                    "octet {} of the dump's row is not hex",
                    bytes.len() + 1
                ));
            }
        }
        rest = trimmed.get(word.len()..).unwrap_or_default();
    }
    Ok(bytes)
}

/// Whether `text` is these octets as characters.
fn shows(text: &str, bytes: &[u8]) -> bool {
    let shown = text.chars().filter(|c| !c.is_whitespace());
    let expected = bytes.iter().filter(|&&byte| byte != b' ');
    shown
        .map(|c| if c.is_ascii() { c } else { '.' })
        .eq(expected.map(|&byte| {
            if byte.is_ascii_graphic() {
                byte.into()
            } else {
                '.'
            }
        }))
}

/// The rows read so far.
pub(super) struct Dump {
    pub(super) line: usize,
    /// The offset of the first row.
    pub(super) start: usize,
    pub(super) words: bool,
    pub(super) bytes: Vec<u8>,
    /// The line and cause of the first row that cannot be read.
    pub(super) error: Option<(usize, String)>,
    last_row: usize,
    /// A `*` stands for rows that are like the last.
    pub(super) repeats: bool,
    /// The closing offset says that the last word is half empty.
    odd: bool,
    /// `od` counts in octal.
    radix: u32,
}

impl Dump {
    pub(super) fn new(line: usize, row: Row<'_>) -> Self {
        let mut dump = Self {
            line,
            start: row.offset(16).unwrap_or(0),
            words: row.words,
            bytes: Vec::new(),
            error: None,
            last_row: 0,
            repeats: false,
            odd: false,
            radix: 16,
        };
        dump.add(line, row);
        dump
    }

    /// Whether the row's offset follows on. Rows that a `*` left out are filled in.
    pub(super) fn continues(&mut self, row: &Row<'_>) -> bool {
        let size = self.bytes.len();
        let place = |radix| row.offset(radix)?.checked_sub(self.start);
        let closing = row.bytes.as_ref().is_ok_and(Vec::is_empty);
        let fits = |place: usize| place == size || (self.words && closing && place + 1 == size);
        if row.offset.len() == 7
            && !place(self.radix).is_some_and(fits)
            && place(8).is_some_and(fits)
        {
            self.radix = 8;
        }
        let Some(place) = place(self.radix).filter(|&place| place > 0 && place <= MOST_OCTETS)
        else {
            return false;
        };
        if self.repeats && place > size && self.last_row > 0 {
            while self.bytes.len() < place {
                self.bytes
                    .extend_from_within(self.bytes.len() - self.last_row..);
            }
            self.bytes.truncate(place);
            self.repeats = false;
            return true;
        }
        let follows = fits(place);
        self.odd = follows && place < size;
        follows || self.error.is_some()
    }

    pub(super) fn add(&mut self, line: usize, row: Row<'_>) {
        match row.bytes {
            _ if self.error.is_some() => {}
            Ok(bytes) => {
                self.last_row = bytes.len();
                self.bytes.extend(bytes);
            }
            Err(cause) => self.error = Some((line, cause)),
        }
    }

    /// The octets with each pair swapped.
    pub(super) fn swapped(&self) -> Vec<u8> {
        let mut bytes: Vec<u8> = self
            .bytes
            .chunks(2)
            .flat_map(|pair| pair.iter().rev())
            .copied()
            .collect();
        if self.odd {
            bytes.pop();
        }
        bytes
    }
}

//! Stores five minutes of one series in a block, and the extremes of each block in a digest.

use rusqlite::{Connection, OptionalExtension};

use super::row::{self, Row};
use crate::domain::records::{Bucket, Extent};
use crate::history::Millis;
use crate::history::codec::{Decoder, Encoder};
use crate::history::fault::{Fault, Result};

pub const BLOCK_MS: i64 = 300_000;
/// Blocks whose digests share a row.
const SHIFT: i64 = 72;
/// Rows are in the order of time, and within it of series: new ones fill the last page, and old ones go in one sweep.
const SERIES_BITS: u32 = 28;
/// The low bits of a series' id, under its link's.
const ZONE_BITS: u32 = 12;

/// Of some samples of one series.
#[derive(Clone, Copy, Default)]
pub struct Digest {
    /// The time of the last.
    pub time: i64,
    pub bucket: Bucket,
}

/// One zone's samples in one unit.
#[derive(Clone, Copy)]
pub struct Series(pub i64);

/// The stretch of the block that this time falls in.
pub fn around(time: i64) -> Millis {
    let start = time - time % BLOCK_MS;
    start..start + BLOCK_MS
}

/// When the oldest block begins.
pub fn oldest(db: &Connection) -> Result<Option<i64>> {
    let id: Option<i64> = db.prepare_cached("SELECT min(id) FROM block")?.query_row([], |row| row.get(0))?;
    Ok(id.map(|id| (id >> SERIES_BITS) * BLOCK_MS))
}

/// Deletes the blocks that end by this time.
pub fn delete_before(db: &Connection, time: i64) -> Result {
    db.execute("DELETE FROM block WHERE id < ?", [(time / BLOCK_MS) << SERIES_BITS])?;
    db.execute("DELETE FROM digest WHERE id < ?", [(time / BLOCK_MS / SHIFT) << SERIES_BITS])?;
    Ok(())
}

impl Series {
    pub fn find_or_add(db: &Connection, link: i64, number: &str, unit: &str) -> Result<Self> {
        let mut find = db.prepare_cached("SELECT id FROM series WHERE link = ? AND number = ? AND unit = ?")?;
        if let Some(id) = find.query_row((link, number, unit), |row| row.get(0)).optional()? {
            return Ok(Self(id));
        }
        let count: i64 = db.query_row("SELECT count(*) FROM series WHERE link = ?", [link], |row| row.get(0))?;
        let id = link << ZONE_BITS | count;
        if count >> ZONE_BITS != 0 || id >> SERIES_BITS != 0 {
            return Err(Fault::Damaged("it has no space for another zone".into()));
        }
        db.execute("INSERT INTO series VALUES (?, ?, ?, ?)", (id, link, number, unit))?;
        Ok(Self(id))
    }

    /// Adds rows that all fall in one block to whatever that holds already.
    pub fn add(self, db: &Connection, mut rows: Vec<Row>) -> Result {
        let Some(&[time, ..]) = rows.first() else { return Ok(()) };
        rows.extend(self.block(db, time)?.unwrap_or_default());
        rows.sort_by_key(|row| row[0]);
        rows.dedup_by_key(|row| row[0]);
        put(db, "block", self.id(time / BLOCK_MS), &rows, 1000)?;

        let shift = time / BLOCK_MS / SHIFT;
        let mut digests = self.digests(db, shift)?;
        digests.retain(|other| !around(time).contains(&other[0]));
        digests.insert(digests.partition_point(|other| other[0] < time), Digest::of_all(&rows).to_numbers());
        put(db, "digest", self.id(shift), &digests, BLOCK_MS)
    }

    /// The rows of the block that this time falls in. `None` if it is garbled.
    pub fn block(self, db: &Connection, time: i64) -> Result<Option<Vec<Row>>> {
        get(db, "block", self.id(time / BLOCK_MS), 1000)
    }

    /// Gives the digest of each block that reaches into the period, oldest first.
    pub fn each_digest(self, db: &Connection, period: &Millis, mut visit: impl FnMut(&Digest) -> Result) -> Result {
        let mut next_used = db.prepare_cached("SELECT min(id) FROM digest WHERE id >= ?")?;
        let (mut shift, last) = (period.start / BLOCK_MS / SHIFT, (period.end - 1) / BLOCK_MS / SHIFT);
        while let Some(id) = next_used.query_row([shift << SERIES_BITS], |row| row.get::<_, Option<i64>>(0))?
            && id >> SERIES_BITS <= last
        {
            for numbers in self.digests(db, id >> SERIES_BITS)? {
                let digest = Digest::from_numbers(&numbers);
                if digest.time >= period.start && around(digest.time).start < period.end {
                    visit(&digest)?;
                }
            }
            shift = (id >> SERIES_BITS) + 1;
        }
        Ok(())
    }

    /// A garbled row of digests is made anew from its blocks.
    fn digests(self, db: &Connection, shift: i64) -> Result<Vec<[i64; 20]>> {
        if let Some(digests) = get(db, "digest", self.id(shift), BLOCK_MS)? {
            return Ok(digests);
        }
        let mut digests = Vec::new();
        for time in (shift * SHIFT..(shift + 1) * SHIFT).map(|block| block * BLOCK_MS) {
            digests.extend(match self.block(db, time)? {
                Some(rows) => (!rows.is_empty()).then(|| Digest::of_all(&rows).to_numbers()),
                // It stays listed, so that a reader finds it garbled and says so.
                None => Some(Digest { time: time + BLOCK_MS - 1, ..Digest::default() }.to_numbers()),
            });
        }
        Ok(digests)
    }

    fn id(self, stretch: i64) -> i64 {
        stretch << SERIES_BITS | self.0
    }
}

impl Digest {
    pub fn of(row: &Row) -> Self {
        let [pv, sv, mv] = row::values(row);
        let (pv, sv, mv) = (pv.map(Extent::of), sv.map(Extent::of), mv.map(Extent::of));
        Self { time: row[0], bucket: Bucket { samples: 1, pv, sv, mv } }
    }

    fn of_all(rows: &[Row]) -> Self {
        let mut digest = Self::default();
        for row in rows {
            digest.add(&Self::of(row));
        }
        digest
    }

    /// In any order.
    pub fn add(&mut self, other: &Self) {
        let is_later = other.time >= self.time;
        let widen = |own: &mut Option<Extent>, other: Option<Extent>| match (own.as_mut(), other) {
            (Some(own), Some(other)) => {
                (own.min, own.max) = (own.min.min(other.min), own.max.max(other.max));
                own.last = if is_later { other.last } else { own.last };
            }
            (None, other) => *own = other,
            (_, None) => {}
        };
        widen(&mut self.bucket.pv, other.bucket.pv);
        widen(&mut self.bucket.sv, other.bucket.sv);
        widen(&mut self.bucket.mv, other.bucket.mv);
        self.bucket.samples = self.bucket.samples.saturating_add(other.bucket.samples);
        self.time = self.time.max(other.time);
    }

    /// Time and count; then scale and digits of the minimum, maximum and last of PV, SV and MV.
    fn to_numbers(self) -> [i64; 20] {
        let Bucket { samples, pv, sv, mv } = self.bucket;
        let values = [pv, sv, mv].map(|extent| [extent.map(|e| e.min), extent.map(|e| e.max), extent.map(|e| e.last)]);
        let mut numbers =
            [self.time, samples.into()].into_iter().chain(values.into_iter().flatten().flat_map(row::split));
        std::array::from_fn(|_| numbers.next().unwrap_or_default())
    }

    fn from_numbers(numbers: &[i64; 20]) -> Self {
        let value = |at: usize| row::join(numbers[at], numbers[at + 1]);
        let extent = |at: usize| Some(Extent { min: value(at)?, max: value(at + 2)?, last: value(at + 4)? });
        let samples = u32::try_from(numbers[1]).unwrap_or_default();
        Self { time: numbers[0], bucket: Bucket { samples, pv: extent(2), sv: extent(8), mv: extent(14) } }
    }
}

/// Empty if there is no such row, and `None` if it fails its check.
fn get<const N: usize>(db: &Connection, table: &str, id: i64, stride: i64) -> Result<Option<Vec<[i64; N]>>> {
    let mut query = db.prepare_cached(&format!("SELECT CAST(data AS BLOB) FROM {table} WHERE id = ?"))?;
    let data: Option<Vec<u8>> = query.query_row([id], |row| row.get(0)).optional()?;
    Ok(data.map_or(Some(Vec::new()), |data| Decoder::unseal(id, &data).ok()?.table(stride).ok()))
}

fn put<const N: usize>(db: &Connection, table: &str, id: i64, rows: &[[i64; N]], stride: i64) -> Result {
    let mut data = Encoder::default();
    data.table(rows, stride);
    db.prepare_cached(&format!("INSERT OR REPLACE INTO {table} VALUES (?, ?)"))?.execute((id, data.sealed(id)))?;
    Ok(())
}

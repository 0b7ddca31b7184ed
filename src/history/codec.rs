//! Packs integers into few bytes.
//!
//! Temperatures move slowly, so a column is stored as its differences, a few bits each.

use crc::{CRC_32_ISCSI, Crc, Table};

use super::fault::{Fault, Result};

/// Differences share a bit width in groups of this many.
const GROUP: usize = 32;
static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

#[derive(Default)]
pub struct Encoder(pub Vec<u8>);

pub struct Decoder<'a>(&'a [u8]);

impl Encoder {
    pub fn number(&mut self, number: i64) {
        let mut rest = zigzag(number);
        while rest >= 0x80 {
            self.0.push(rest.to_le_bytes()[0] | 0x80);
            rest >>= 7;
        }
        self.0.push(rest.to_le_bytes()[0]);
    }

    pub fn text(&mut self, text: &str) {
        self.length(text.len());
        self.0.extend(text.as_bytes());
    }

    /// Column by column. The first column is a time that is expected to rise by `stride`, which then costs nothing.
    pub fn table<const N: usize>(&mut self, rows: &[[i64; N]], stride: i64) {
        self.length(rows.len());
        let Some(first) = rows.first() else { return };
        for column in 0..N {
            let expected = if column == 0 { stride } else { 0 };
            let step = |pair: &[[i64; N]]| pair[1][column].wrapping_sub(pair[0][column]).wrapping_sub(expected);
            let steps: Vec<u64> = rows.windows(2).map(|pair| zigzag(step(pair))).collect();
            self.number(first[column]);
            steps.chunks(GROUP).for_each(|group| self.pack(group));
        }
    }

    /// SQLite checks the structure of its pages but not what they hold, and a flipped bit must not become a reading.
    pub fn sealed(mut self, id: i64) -> Vec<u8> {
        self.0.extend(checksum(id, &self.0));
        self.0
    }

    fn length(&mut self, length: usize) {
        self.number(i64::try_from(length).unwrap_or(i64::MAX));
    }

    fn pack(&mut self, group: &[u64]) {
        let width = u64::BITS - group.iter().fold(0, |all, step| all | step).leading_zeros();
        self.0.push(width.to_le_bytes()[0]);
        let (mut bits, mut held) = (0_u128, 0);
        for &step in group {
            bits |= u128::from(step) << held;
            held += width;
            while held >= 8 {
                self.0.push(bits.to_le_bytes()[0]);
                (bits, held) = (bits >> 8, held - 8);
            }
        }
        if held > 0 {
            self.0.push(bits.to_le_bytes()[0]);
        }
    }
}

impl<'a> Decoder<'a> {
    /// Takes what [`Encoder::sealed`] gave for the same id.
    pub fn unseal(id: i64, bytes: &'a [u8]) -> Result<Self> {
        match bytes.split_last_chunk() {
            Some((content, &sum)) if sum == checksum(id, content) => Ok(Self(content)),
            _ => Err(damaged()),
        }
    }

    pub fn is_done(&self) -> bool {
        self.0.is_empty()
    }

    pub fn number(&mut self) -> Result<i64> {
        let length = self.0.iter().take(10).position(|byte| byte & 0x80 == 0).ok_or_else(damaged)? + 1;
        Ok(unzigzag(self.take(length)?.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7F))))
    }

    pub fn text(&mut self) -> Result<&'a str> {
        let length = self.length()?;
        str::from_utf8(self.take(length)?).map_err(|_| damaged())
    }

    pub fn table<const N: usize>(&mut self, stride: i64) -> Result<Vec<[i64; N]>> {
        let count = self.length()?;
        // Every group takes a byte at least, which bounds what is allocated.
        if count / GROUP > self.0.len() {
            return Err(damaged());
        }
        let mut rows = vec![[0; N]; count];
        let Some((first, rest)) = rows.split_first_mut() else { return Ok(rows) };
        for column in 0..N {
            let expected = if column == 0 { stride } else { 0 };
            let mut value = self.number()?;
            first[column] = value;
            for group in rest.chunks_mut(GROUP) {
                for (step, row) in self.unpack(group.len())?.zip(group) {
                    value = value.wrapping_add(unzigzag(step)).wrapping_add(expected);
                    row[column] = value;
                }
            }
        }
        Ok(rows)
    }

    fn length(&mut self) -> Result<usize> {
        usize::try_from(self.number()?).map_err(|_| damaged())
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(damaged)
    }

    fn unpack(&mut self, count: usize) -> Result<impl Iterator<Item = u64> + use<'a>> {
        let width = Some(usize::from(self.take(1)?[0])).filter(|&width| width <= 64).ok_or_else(damaged)?;
        let mut bytes = self.take((count * width).div_ceil(8))?.iter();
        let (mut bits, mut held) = (0_u128, 0);
        Ok(std::iter::from_fn(move || {
            while held < width {
                bits |= u128::from(*bytes.next()?) << held;
                held += 8;
            }
            let step = bits & ((1 << width) - 1);
            (bits, held) = (bits >> width, held - width);
            u64::try_from(step).ok()
        }))
    }
}

pub fn damaged() -> Fault {
    Fault::Damaged("a record fails its check".into())
}

fn checksum(id: i64, content: &[u8]) -> [u8; 4] {
    let mut digest = CRC.digest();
    digest.update(&id.to_le_bytes());
    digest.update(content);
    digest.finalize().to_le_bytes()
}

/// Small numbers of either sign become small unsigned ones.
fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)).cast_unsigned()
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1).cast_signed() ^ -(number & 1).cast_signed()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encoded(rows: &[[i64; 3]]) -> Vec<u8> {
        let mut encoder = Encoder::default();
        encoder.table(rows, 1000);
        encoder.sealed(7)
    }

    #[test]
    fn any_table_comes_back_exactly() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..200 {
            let shift = random.u32(..64);
            let rows: Vec<[i64; 3]> = (0..count).map(|_| [(); 3].map(|()| random.i64(..) >> shift)).collect();
            assert_eq!(Decoder::unseal(7, &encoded(&rows)).unwrap().table(1000).unwrap(), rows);
        }
    }

    #[test]
    fn a_flipped_bit_or_another_rows_bytes_are_noticed() {
        let bytes = encoded(&[[0, 6000, 475], [1000, 6001, 470]]);
        assert!(Decoder::unseal(8, &bytes).is_err());
        for bit in 0..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(Decoder::unseal(7, &flipped).is_err(), "bit {bit}");
        }
    }

    #[test]
    fn nonsense_is_an_error_and_never_a_panic() {
        let mut random = fastrand::Rng::with_seed(2);
        let refused = (0..5000).filter(|_| {
            let bytes: Vec<u8> = (0..random.usize(..60)).map(|_| random.u8(..) >> random.u8(..8)).collect();
            Decoder(&bytes).table::<3>(1000).is_err()
        });
        assert!(refused.count() > 2500);
    }
}

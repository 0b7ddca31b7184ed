//! Bytes as pairs of hexadecimal digits, as Modbus ASCII and Shinko send them.

pub fn encode(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]).map(|half| b"0123456789ABCDEF"[usize::from(half)]).collect()
}

pub fn decode(digits: &[u8]) -> Option<Vec<u8>> {
    let value = |digit: u8| char::from(digit).to_digit(16);
    let (pairs, []) = digits.as_chunks() else { return None };
    pairs.iter().map(|&[high, low]| u8::try_from(value(high)? << 4 | value(low)?).ok()).collect()
}

//! Compares the names that people give to zones, groups, links and recipes.

use unicode_normalization::UnicodeNormalization;

/// What all spellings of a name share: letter case, outer spaces and Unicode form do not count.
/// macOS and some keyboards write `é` as `e` and an accent, and `バ` as `ハ` and a mark.
pub fn name_key(name: &str) -> String {
    let name = name.trim();
    if name.is_ascii() { name.to_ascii_lowercase() } else { name.to_lowercase().nfc().collect() }
}

pub fn same_name(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() { a.trim().eq_ignore_ascii_case(b.trim()) } else { name_key(a) == name_key(b) }
}

/// Like [`name_key`], but full-width letters and half-width kana count as the ordinary ones too.
pub fn loose_key(name: &str) -> String {
    if name.is_ascii() { name_key(name) } else { name_key(&name.nfkc().collect::<String>()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_unicode_form_do_not_count_but_accents_and_width_do() {
        assert!(same_name(" Recuit LÉGER", "recuit le\u{301}ger"));
        assert!(same_name("バッチ炉", "ハ\u{3099}ッチ炉"));
        assert!(!same_name("léger", "leger"));
        assert!(!same_name("ﾊﾞｯﾁ炉Ｂ", "バッチ炉B"));
        assert_eq!(loose_key("ﾊﾞｯﾁ炉Ｂ"), loose_key("バッチ炉b"));
    }
}

//! Fixed lists of words, written as text with a space between each two.

/// Whether `word` is one of those in `list`, in any letter case. A long list is a [`WordList`].
pub(crate) fn is_listed(list: &str, word: &[u8]) -> bool {
    list.as_bytes().split(|&byte| byte == b' ').any(|own| own.eq_ignore_ascii_case(word))
}

/// A list that turns down most other words without being read.
pub(crate) struct WordList {
    words: &'static str,
    /// A bit for the hash of each word.
    hashes: [u64; 64],
}

impl WordList {
    const LONGEST: usize = 24;

    pub(crate) const fn new(words: &'static str) -> Self {
        let (mut hashes, mut rest, mut length) = ([0; _], words.as_bytes(), 0);
        while !rest.is_empty() {
            length += 1;
            if length == rest.len() || rest[length] == b' ' {
                assert!(length <= Self::LONGEST);
                let (word, after) = rest.split_at(length);
                hashes[hash(word) / 64] |= 1 << (hash(word) % 64);
                (rest, length) = (after.trim_ascii_start(), 0);
            }
        }
        Self { words, hashes }
    }

    /// Whether `word` is in the list, in any letter case.
    pub(crate) fn has(&self, word: &[u8]) -> bool {
        word.len() <= Self::LONGEST
            && self.hashes[hash(word) / 64] >> (hash(word) % 64) & 1 != 0
            && is_listed(self.words, word)
    }
}

/// Twelve bits, which are the same in any letter case.
const fn hash(mut word: &[u8]) -> usize {
    let mut hash = 0_u32;
    while let [byte, rest @ ..] = word {
        (hash, word) = ((hash ^ (*byte | 0x20) as u32).wrapping_mul(0x9e37_79b1), rest);
    }
    (hash >> 20) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_each_of_its_words_and_no_part_of_one() {
        let list = WordList::new("a same-origin sha256 change_me");
        for word in ["a", "A", "Same-Origin", "SHA256", "change_me"] {
            assert!(list.has(word.as_bytes()), "{word}");
        }
        for word in ["", "same", "a same-origin", "sha25", "change\x7fme"] {
            assert!(!list.has(word.as_bytes()), "{word}");
        }
    }
}

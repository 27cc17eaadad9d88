//! Where a run splits the device's messages.

#[derive(Clone, Copy)]
pub(super) enum Split {
    Nowhere,
    After(usize),
    EveryByte,
}

impl Split {
    pub(super) fn apply(self, bytes: &[u8]) -> Vec<&[u8]> {
        match self {
            Self::After(count) if count < bytes.len() => vec![&bytes[..count], &bytes[count..]],
            Self::EveryByte => bytes.chunks(1).collect(),
            _ => vec![bytes],
        }
    }
}

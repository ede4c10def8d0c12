//! A socket's receive buffer, which drops a message of any kind when it is full.
//!
//! Linux gives back the memory of the datagrams that have been read only when that is a quarter of the buffer, or none is
//! left to read. So a full socket takes nothing for a while, and then everything for a while.

#[derive(Debug)]
pub(super) struct Buffer {
    size: u32,
    /// The messages that have been served and still take up room.
    held: u32,
}

impl Buffer {
    pub fn new(size: u32) -> Self {
        Self { size, held: 0 }
    }

    #[inline]
    pub fn is_full(&self, queue: u32) -> bool {
        queue > 0 && queue.saturating_add(self.held) >= self.size
    }

    /// A message has been served, and this many are left.
    #[inline]
    pub fn served(&mut self, queue: u32) {
        self.held = if queue == 0 || self.held + 1 >= self.size / 4 { 0 } else { self.held + 1 };
    }
}

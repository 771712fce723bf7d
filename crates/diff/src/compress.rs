//! Compressing a list of places, with repeats, into the pattern of a sparse matrix.

/// A pattern by rows or by columns: whichever is its outer index.
pub struct Compressed {
    /// Where the entries of each outer index start, and then their number.
    pub starts: Vec<u32>,
    /// The inner index of each entry. Those of one outer index are in the order first visited.
    pub inner: Vec<u32>,
    /// The entry of each visit.
    pub slots: Vec<u32>,
}

impl Compressed {
    /// Collects the `(outer, inner)` places that `walk` visits, in a matrix of this shape.
    pub fn collect([outers, inners]: [usize; 2], walk: impl Fn(&mut dyn FnMut(u32, u32))) -> Self {
        let mut cursors = vec![0u32; outers + 1];
        walk(&mut |outer, _| cursors[outer as usize + 1] += 1);
        (0..outers).for_each(|outer| cursors[outer + 1] += cursors[outer]);
        let visits = cursors[outers] as usize;
        let (mut sorted, mut slots) = (vec![0u32; visits], Vec::with_capacity(visits));
        walk(&mut |outer, inner| {
            let cursor = &mut cursors[outer as usize];
            sorted[*cursor as usize] = inner;
            slots.push(*cursor);
            *cursor += 1;
        });
        let (starts, inner) = merge_repeats(&mut sorted, &cursors[..outers], inners);
        for slot in &mut slots {
            *slot = sorted[*slot as usize];
        }
        Self {
            starts,
            inner,
            slots,
        }
    }
}

/// Keeps each inner index once in each stretch of `sorted`, which it overwrites with the entries.
fn merge_repeats(sorted: &mut [u32], ends: &[u32], inners: usize) -> (Vec<u32>, Vec<u32>) {
    let (mut starts, mut inner) = (vec![0], Vec::new());
    // One past the latest entry of each index, so that anything up to the stretch's start is stale.
    let mut latest = vec![0u32; inners];
    let mut begin = 0;
    for &end in ends {
        let start = inner.len() as u32;
        for entry in &mut sorted[begin..end as usize] {
            let latest = &mut latest[*entry as usize];
            if *latest <= start {
                inner.push(*entry);
                *latest = inner.len() as u32;
            }
            *entry = *latest - 1;
        }
        starts.push(inner.len() as u32);
        begin = end as usize;
    }
    inner.shrink_to_fit();
    (starts, inner)
}

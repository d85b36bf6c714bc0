use crate::storage::Key;
use crate::storage::cache::bisection::Bisection;

/// Searches sorted keys as the cache does, 32 at a read, and returns the last key and the reads.
fn search(keys: &[Key]) -> (&Key, usize) {
    let mut search = Bisection::new(Key::default(), None);
    for reads in 1.. {
        let rest = &keys[keys.partition_point(|key| *key < search.probe)..];
        match (rest.get(32), rest.last()) {
            (Some(next), _) => search.raise(next.clone()),
            (None, Some(last)) => return (last, reads),
            (None, None) => search.lower(),
        }
    }
    unreachable!()
}

#[test]
fn a_long_shared_prefix_adds_few_reads() {
    for prefix in [vec![], vec![b'a'; 4000], vec![0; 4000], b"users/by-town/".repeat(200)] {
        let keys: Vec<_> = (0..50_000u32).map(|n| Key::new(&[&prefix[..], &(n * 3).to_be_bytes()].concat())).collect();
        let (last, reads) = search(&keys);
        assert_eq!(Some(last), keys.last());
        assert!(reads < 60, "{reads} reads for a prefix of {} bytes", prefix.len());
    }
}

use proptest::prelude::*;

use crate::storage::sled_adapter::Usage;
use crate::storage::stored::reclaim::{Cure, Tolerance, cure_for};

const MIB: u64 = 1 << 20;

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    /// Otherwise the folder could outgrow its bound, or be reclaimed for ever.
    #[test]
    fn a_folder_past_the_bound_is_cured_in_one_go(rows in 0..400 * MIB, pages in 0..900 * MIB, dead in 0..900 * MIB, blobs in 0..90 * MIB, has_hollow_table: bool) {
        let usage = Usage { log: pages + dead, free_slots: dead / 2, pages, blobs, has_hollow_table };
        for tolerance in [Tolerance::Quiet, Tolerance::Waiting] {
            let (pages, blobs) = match cure_for(usage, rows, tolerance) {
                None => {
                    prop_assert!(usage.log + blobs <= 3 * rows + 16 * MIB);
                    continue;
                }
                Some(Cure::Repack) => {
                    prop_assert!(!has_hollow_table, "a repack keeps every free page");
                    (pages, blobs)
                }
                Some(Cure::Rebuild) => (rows / 4 * 5, 0),
            };
            let after = Usage { log: pages / 3 * 4, free_slots: 0, pages, blobs, has_hollow_table: false };
            prop_assert_eq!(cure_for(after, rows, Tolerance::Quiet), None);
        }
    }
}

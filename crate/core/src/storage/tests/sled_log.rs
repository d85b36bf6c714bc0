use std::fs;

use crate::storage::disk::Disk;
use crate::storage::disk::sled_files::LOG;
use crate::storage::disk::sled_log::RecentLog;

#[test]
fn a_hole_is_found_in_the_segment_that_has_it_and_nowhere_else() {
    let place = tempfile::tempdir().unwrap();
    let folder = place.path();
    let disk = Disk::open(folder, 1 << 20, &Default::default()).unwrap();
    for key in 0..400u32 {
        let size = if key % 100 == 0 { 200_000 } else { key as usize * 10 };
        disk.writer(b"tree").unwrap().write(&key.to_be_bytes(), Some(&vec![7; size])).unwrap();
    }
    disk.close().unwrap();
    let log = RecentLog::read(folder).unwrap();
    assert!(log.cuts().len() >= 2);
    assert_eq!(log.cut_after_hole(folder).unwrap(), None);

    let mut bytes = fs::read(folder.join(LOG)).unwrap();
    bytes[100_000] ^= 1;
    fs::write(folder.join(LOG), bytes).unwrap();
    assert_eq!(log.cut_after_hole(folder).unwrap(), Some(log.cuts()[0]));
    log.cut(folder, log.cuts()[0]).unwrap();
    assert_eq!(RecentLog::read(folder).unwrap().cuts(), [0; 0]);
}

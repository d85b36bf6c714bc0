//! Writing sled's files anew: to give space back, for a backup, or for a salvage.

pub mod dense_load;
pub mod holes;
pub mod replace;
pub mod rescue;

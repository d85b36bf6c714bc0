//! What upgrades and imports share: work on whole trees that takes many commits, yet happens wholly or not at all.

mod copy;
pub mod stand_ins;
mod tidy;
mod walk;

use self::copy::copy_tree;
pub use self::tidy::tidy;
pub use self::walk::Walk;

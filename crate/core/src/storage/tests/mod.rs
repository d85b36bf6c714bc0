mod bisection;
mod model;
mod parsers;
mod reclaim;
mod waits;

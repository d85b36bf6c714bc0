mod bisection;
mod interleavings;
mod model;
mod parsers;
mod waits;

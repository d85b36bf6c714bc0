mod bisection;
mod model;
mod parsers;
mod waits;

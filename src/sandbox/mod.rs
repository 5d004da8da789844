//! Practice venues on loopback.

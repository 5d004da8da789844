//! Transport shared by every venue.

//! Every integration test, in one binary because linking is the slow step.
#![allow(clippy::unwrap_used)]

mod sandbox_orderly;

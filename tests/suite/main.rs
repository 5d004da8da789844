//! Every integration test, in one binary because linking is the slow step.
#![allow(clippy::unwrap_used)]

mod binary;
mod conformance;
mod orderly;
mod orderly_captures;
mod orderly_vectors;
mod rig;
mod sandbox_orderly;
mod tls;
mod transport;

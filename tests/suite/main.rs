//! Every integration test, in one binary because linking is the slow step.
#![allow(clippy::unwrap_used)]

mod arcus;
mod arcus_captures;
mod arcus_vectors;
mod binary;
mod conformance;
mod dipcoin;
mod dipcoin_captures;
mod dipcoin_vectors;
mod drills;
mod kraken;
mod kraken_captures;
mod kraken_vectors;
mod layers;
mod openfish;
mod openfish_captures;
mod openfish_vectors;
mod orderly;
mod orderly_captures;
mod orderly_vectors;
mod properties;
mod rig;
mod sandbox_arcus;
mod sandbox_controls;
mod sandbox_dipcoin;
mod sandbox_kraken;
mod sandbox_openfish;
mod sandbox_orderly;
mod simulation;
mod tls;
mod transport;

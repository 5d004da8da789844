//! A venue described as data: its networks, the fields of its profiles, and how to connect.

use std::sync::Arc;

use super::{Settings, Venue};
use crate::domain::{Realm, VenueError};

pub struct Descriptor {
    /// Lower case, as written in the config.
    pub name: &'static str,
    pub title: &'static str,
    /// The real networks. Every venue also has `sandbox`, whose hosts come from the profile.
    pub networks: &'static [Network],
    pub fields: &'static [Field],
    pub onboarding: Onboarding,
    /// Builds the adapter. Reads no secret and opens no connection.
    pub connect: fn(Settings) -> Result<Arc<dyn Venue>, VenueError>,
}

pub struct Onboarding {
    /// What to know before giving this venue a key.
    pub notice: &'static str,
    /// The fields that an import asks for, in order.
    pub required: &'static [&'static str],
    pub optional: &'static [&'static str],
    /// How creating a key is offered, where the venue allows it.
    pub creation: Option<&'static str>,
    pub can_revoke: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Network {
    pub name: &'static str,
    pub realm: Realm,
    /// Default addresses by profile field, `rest_url` among them.
    pub hosts: &'static [(&'static str, &'static str)],
}

impl Network {
    pub const SANDBOX: Self = Self { name: "sandbox", realm: Realm::Practice, hosts: &[] };
}

#[derive(Debug)]
pub struct Field {
    pub name: &'static str,
    pub kind: FieldKind,
    /// What it is and where the venue's site shows it.
    pub help: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    /// Says who trades, and may be shown.
    Identity,
    Secret,
    /// A host other than `rest_url`, which every venue has.
    Host,
    /// One of these words.
    Choice(&'static [&'static str]),
}

impl Field {
    pub fn is_credential(&self) -> bool {
        matches!(self.kind, FieldKind::Identity | FieldKind::Secret)
    }
}

impl Descriptor {
    pub fn field(&self, name: &str) -> Option<&'static Field> {
        self.fields.iter().find(|field| field.name == name)
    }
    pub fn network(&self, name: &str) -> Option<&'static Network> {
        self.networks
            .iter()
            .chain([&Network::SANDBOX])
            .find(|network| network.name.eq_ignore_ascii_case(name))
    }
}

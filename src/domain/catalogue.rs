//! The markets of one venue, in its own order and by id.

use std::collections::HashMap;

use super::{Market, MarketId, find_market};

#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    markets: Vec<Market>,
    places: HashMap<MarketId, usize>,
}

impl Catalogue {
    pub fn new(markets: Vec<Market>) -> Self {
        let places = markets.iter().enumerate().map(|(place, market)| (market.id.clone(), place)).collect();
        Self { markets, places }
    }

    pub fn all(&self) -> &[Market] {
        &self.markets
    }

    pub fn place_of(&self, id: &MarketId) -> Option<usize> {
        self.places.get(id).copied()
    }

    pub fn get(&self, id: &MarketId) -> Option<&Market> {
        self.markets.get(self.place_of(id)?)
    }

    pub fn find(&self, wanted: &str) -> Result<&Market, String> {
        find_market(&self.markets, wanted)
    }

    /// The market's short name, or its id if the venue no longer lists it.
    pub fn name_of<'a>(&'a self, id: &'a MarketId) -> &'a str {
        self.get(id).map_or(id.as_str(), |market| &market.name)
    }
}

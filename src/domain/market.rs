//! A market, its trading rules, and the arithmetic that depends on its kind of contract.

use rust_decimal::Decimal;

use super::amount::{ceil_to, decimals_of, floor_to, grouped, ratio};
use super::text::nearest;
use super::{MarketId, Millis, Side};

#[derive(Clone, Debug, PartialEq)]
pub struct Market {
    pub id: MarketId,
    /// Short and distinct within the venue, such as `ETH-PERP`.
    pub name: String,
    /// The asset, such as `ETH`.
    pub base: String,
    /// The currency of prices and notionals.
    pub quote: String,
    pub contract: Contract,
    /// The finest price step.
    pub tick: Decimal,
    /// Coarser steps for higher prices, ascending.
    pub tick_tiers: Vec<TickTier>,
    pub step: Decimal,
    pub min_size: Decimal,
    pub max_size: Option<Decimal>,
    /// Reduce-only orders are exempt.
    pub min_notional: Option<Decimal>,
    pub min_price: Option<Decimal>,
    pub max_price: Option<Decimal>,
    pub band: Option<PriceBand>,
    pub max_leverage: Option<Decimal>,
    pub isolated_only: bool,
    pub status: MarketStatus,
    /// Set where fees go by market; otherwise the account's apply.
    pub fees: Option<Fees>,
    pub funding_period: Option<Millis>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Contract {
    /// One unit of size is `multiplier` of the base asset; settled in the quote currency.
    Linear { multiplier: Decimal },
    /// One unit of size is `value` of the quote currency; settled in the base asset.
    Inverse { value: Decimal },
    /// A share that pays one unit of the quote currency if `outcome` wins. Never short, never leveraged.
    Prediction { question: String, outcome: String },
}

/// From the price `from` upward, prices are multiples of `tick`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TickTier {
    pub from: Decimal,
    pub tick: Decimal,
}

/// How far from the mark the venue takes a price, as fractions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PriceBand {
    /// A buy above the mark, a sell below it.
    pub through: Decimal,
    /// A buy below the mark, a sell above it.
    pub away: Option<Decimal>,
}

/// Fractions of notional. Negative is a rebate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fees {
    pub maker: Decimal,
    pub taker: Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarketStatus {
    Trading,
    LimitOnly,
    PostOnly,
    ReduceOnly,
    Closed,
}

impl MarketStatus {
    pub fn label(self) -> &'static str {
        match self {
            Self::Trading => "trading",
            Self::LimitOnly => "limit-only",
            Self::PostOnly => "post-only",
            Self::ReduceOnly => "reduce-only",
            Self::Closed => "closed",
        }
    }
}

impl Market {
    /// A linear perpetual with no rule but its tick and step: the base that adapters refine.
    pub fn perpetual(id: MarketId, base: &str, quote: &str, tick: Decimal, step: Decimal) -> Self {
        Self {
            id,
            name: format!("{base}-PERP"),
            base: base.to_owned(),
            quote: quote.to_owned(),
            contract: Contract::Linear { multiplier: Decimal::ONE },
            tick,
            tick_tiers: Vec::new(),
            step,
            min_size: step,
            max_size: None,
            min_notional: None,
            min_price: None,
            max_price: None,
            band: None,
            max_leverage: None,
            isolated_only: false,
            status: MarketStatus::Trading,
            fees: None,
            funding_period: None,
        }
    }

    pub fn is_prediction(&self) -> bool {
        matches!(self.contract, Contract::Prediction { .. })
    }

    /// What a size counts.
    pub fn unit(&self) -> &str {
        match self.contract {
            Contract::Linear { multiplier } if multiplier == Decimal::ONE => &self.base,
            Contract::Linear { .. } | Contract::Inverse { .. } => "contracts",
            Contract::Prediction { .. } => "shares",
        }
    }

    /// The currency of margin, profit and fees.
    pub fn settlement(&self) -> &str {
        if matches!(self.contract, Contract::Inverse { .. }) { &self.base } else { &self.quote }
    }

    pub fn tick_at(&self, price: Decimal) -> Decimal {
        self.tick_tiers.iter().rev().find(|tier| price >= tier.from).map_or(self.tick, |tier| tier.tick)
    }

    /// The nearest valid price that is no worse than `price` for an order on `side`.
    pub fn passive_price(&self, price: Decimal, side: Side) -> Decimal {
        match side {
            Side::Buy => floor_to(price, self.tick_at(price)),
            Side::Sell => ceil_to(price, self.tick_at(price)),
        }
    }

    /// `price` made worse for `side` by `fraction`. On a prediction market the fraction is of the
    /// payout, since a percentage of a few cents is less than one tick.
    pub fn worsened(&self, price: Decimal, side: Side, fraction: Decimal) -> Decimal {
        let distance = if self.is_prediction() { fraction } else { price.saturating_mul(fraction) };
        price.saturating_add(side.signed(distance))
    }

    /// The value of `size` at `price`, in the quote currency.
    pub fn notional(&self, size: Decimal, price: Decimal) -> Decimal {
        match self.contract {
            Contract::Linear { multiplier } => size.saturating_mul(multiplier).saturating_mul(price),
            Contract::Inverse { value } => size.saturating_mul(value),
            Contract::Prediction { .. } => size.saturating_mul(price),
        }
    }

    /// The largest valid size worth no more than `notional` at `price`.
    pub fn size_for(&self, notional: Decimal, price: Decimal) -> Decimal {
        floor_to(ratio(notional, self.notional(Decimal::ONE, price)), self.step)
    }

    /// Profit of a signed `size` from `entry` to `exit`, in the settlement currency.
    pub fn profit(&self, size: Decimal, entry: Decimal, exit: Decimal) -> Decimal {
        match self.contract {
            Contract::Inverse { value } => {
                let face = size.saturating_mul(value);
                ratio(face, entry).saturating_sub(ratio(face, exit))
            }
            _ => self.notional(size, exit.saturating_sub(entry)),
        }
    }

    /// The fee at `rate`, in the settlement currency.
    pub fn fee(&self, rate: Decimal, size: Decimal, price: Decimal) -> Decimal {
        let on_notional = self.notional(size, price).saturating_mul(rate);
        match self.contract {
            Contract::Linear { .. } => on_notional,
            Contract::Inverse { .. } => ratio(on_notional, price),
            Contract::Prediction { .. } => on_notional.saturating_mul(Decimal::ONE.saturating_sub(price)),
        }
    }

    /// On a prediction market, in cents: the price is then also the probability in percent.
    pub fn price_text(&self, price: Decimal) -> String {
        match self.is_prediction() {
            true => format!(
                "{}c",
                grouped(price.saturating_mul(Decimal::ONE_HUNDRED), decimals_of(self.tick).saturating_sub(2))
            ),
            false => grouped(price, decimals_of(self.tick)),
        }
    }

    pub fn size_text(&self, size: Decimal) -> String {
        grouped(size, decimals_of(self.step))
    }
}

/// The market that `wanted` names: by id, name or asset in any case, else by a part of one name.
pub fn find_market<'a>(markets: &'a [Market], wanted: &str) -> Result<&'a Market, String> {
    let lower = wanted.trim().to_lowercase();
    let same = |text: &str| text.to_lowercase() == lower;
    let readings: [&dyn Fn(&Market) -> bool; 5] = [
        &|market| market.id.as_str() == wanted,
        &|market| same(market.id.as_str()) || same(&market.name),
        &|market| same(&market.base) && market.name.eq_ignore_ascii_case(&format!("{}-PERP", market.base)),
        &|market| same(&market.base),
        // Only words of a question: a fragment of a ticker, ETH in ETHFI, may be another asset.
        &|market| market.is_prediction() && !lower.is_empty() && mentions_all(market, &lower),
    ];
    for reading in readings {
        let found: Vec<&Market> = markets.iter().filter(|market| reading(market)).collect();
        match found[..] {
            [] => {}
            [market] => return Ok(market),
            _ => {
                let ids: Vec<&str> = found.iter().take(6).map(|market| market.name.as_str()).collect();
                let more = if found.len() > ids.len() { ", …" } else { "" };
                return Err(format!("'{wanted}' fits several markets: {}{more}. Name one.", ids.join(", ")));
            }
        }
    }
    let names = markets.iter().flat_map(|market| [market.base.as_str(), &market.name, market.id.as_str()]);
    Err(match nearest(wanted, names) {
        Some(name) => format!("There is no market '{wanted}'. Did you mean {name}?"),
        None => format!("There is no market '{wanted}'. `tickdesk markets` lists them."),
    })
}

fn mentions_all(market: &Market, lower_words: &str) -> bool {
    let Contract::Prediction { question, outcome } = &market.contract else { return false };
    let text = format!("{question} {outcome}").to_lowercase();
    let words = |text: &str| -> Vec<String> {
        text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(Into::into).collect()
    };
    let (known, wanted) = (words(&text), words(lower_words));
    !wanted.is_empty() && wanted.iter().all(|word| known.contains(word))
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    fn perpetual(base: &str) -> Market {
        Market::perpetual(MarketId::new(format!("P_{base}")), base, "USD", dec!(0.1), dec!(0.001))
    }

    #[test]
    fn inverse_contracts_settle_in_the_coin() {
        let market = Market { contract: Contract::Inverse { value: dec!(1) }, ..perpetual("BTC") };
        assert_eq!(market.profit(dec!(1000), dec!(40000), dec!(50000)), dec!(0.005));
        assert_eq!(market.profit(dec!(-1000), dec!(40000), dec!(50000)), dec!(-0.005));
        assert_eq!(market.notional(dec!(1000), dec!(40000)), dec!(1000));
        assert_eq!(market.settlement(), "BTC");
    }

    #[test]
    fn the_tick_follows_the_tier() {
        let tick_tiers = vec![TickTier { from: dec!(500), tick: dec!(0.5) }];
        let market = Market { tick_tiers, ..perpetual("BTC") };
        assert_eq!(market.passive_price(dec!(499.97), Side::Buy), dec!(499.9));
        assert_eq!(market.passive_price(dec!(500.1), Side::Sell), dec!(500.5));
    }

    #[test]
    fn a_short_name_is_never_guessed() {
        let markets = [perpetual("ETHFI"), perpetual("BTC")];
        assert_eq!(find_market(&markets, "btc").unwrap().id.as_str(), "P_BTC");
        assert!(find_market(&markets, "ETH").unwrap_err().contains("no market 'ETH'"));
        assert!(find_market(&markets, "BCT").unwrap_err().contains("Did you mean BTC?"));
    }
}

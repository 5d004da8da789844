//! Wallets, positions, leverage preferences, key permissions and the dead-man switch.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::Deserialize;

use super::{Envelope, asset, symbol};
use crate::domain::text::printable;
use crate::domain::{Account, Balance, Leverage, MarginMode, Position};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Deserialize)]
pub struct Wallets(BTreeMap<String, Envelope>);

impl Wallets {
    /// The totals are the multi-collateral wallet's, which backs every linear contract.
    pub fn account(&self) -> Result<Account, Flaw> {
        let mut account = Account { currency: "USD".to_owned(), ..Account::default() };
        // These come first: a coin may be collateral too, and margin is looked up by asset.
        for (name, wallet) in self.0.iter().filter(|(name, _)| name.to_lowercase().starts_with("fi_")) {
            match inverse_wallet(wallet) {
                Ok(balance) => account.balances.extend(balance),
                Err(flaw) => {
                    let name = printable(name);
                    account.remarks.push(format!("The wallet {name} is not shown because {flaw}."));
                }
            }
        }
        let flex = self.0.values().find(|wallet| wallet.scalar("type").is("multiCollateralMarginAccount"));
        if let Some(flex) = flex {
            account.equity = flex.scalar("portfolioValue").need("portfolio value")?;
            account.available = flex.scalar("availableMargin").need("available margin")?;
            for (name, holding) in flex.part::<BTreeMap<String, Envelope>>("currencies").unwrap_or_default() {
                let amount = holding.scalar("quantity").decimal().filter(|amount| !amount.is_zero());
                let asset = asset(&printable(&name));
                account.balances.extend(amount.map(|amount| Balance { asset, amount, available: None }));
            }
        } else if self.0.is_empty() || self.0.contains_key("flex") {
            return Err("it has no multi-collateral wallet".to_owned());
        }
        if account.equity.is_zero() && account.balances.is_empty() {
            let remark = "The Futures wallet is empty. Money in Spot or in the holding wallet is not margin; \
                          transfer it on Kraken's site.";
            account.remarks.push(remark.to_owned());
        }
        Ok(account)
    }
}

/// `None` if it is empty. Its other `balances` are positions, not money.
fn inverse_wallet(wallet: &Envelope) -> Result<Option<Balance>, Flaw> {
    let currency = wallet.scalar("currency");
    let currency = currency.need_text("currency")?;
    let part = |name| wallet.part::<Envelope>(name).unwrap_or_default();
    let amount = part("balances").scalar(currency).need_or_zero("balance")?;
    let available = part("auxiliary").scalar("af").need("available margin")?;
    let balance = Balance { asset: asset(&currency.to_uppercase()), amount, available: Some(available) };
    Ok((!amount.is_zero() || !available.is_zero()).then_some(balance))
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PositionRow {
    pub symbol: Scalar,
    side: Scalar,
    size: Scalar,
    price: Scalar,
    max_fixed_leverage: Scalar,
    cross_max_leverage: Scalar,
}

impl PositionRow {
    /// Not yet valued. `None` if it is closed.
    pub fn position(&self) -> Result<Option<Position>, Flaw> {
        if self.size.decimal() == Some(Decimal::ZERO) {
            return Ok(None);
        }
        let size = self.size.need_positive("size")?;
        let isolated = self.max_fixed_leverage.positive();
        Ok(Some(Position {
            market: symbol(&self.symbol)?,
            size: match self.side.text() {
                Some("long") => size,
                Some("short") => -size,
                _ => return Err(self.side.flaw("side")),
            },
            entry: self.price.need_positive("entry price")?,
            mark: None,
            unrealised: None,
            liquidation: None,
            leverage: isolated.or(self.cross_max_leverage.positive()),
            margin: Some(if isolated.is_some() { MarginMode::Isolated } else { MarginMode::Cross }),
        }))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Preference {
    symbol: Scalar,
    max_leverage: Scalar,
}

impl Preference {
    pub fn leverage(self) -> Result<Leverage, Flaw> {
        let leverage = self.max_leverage.need_positive("leverage")?;
        Ok(Leverage { market: symbol(&self.symbol)?, margin: MarginMode::Isolated, leverage })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Permissions {
    pub general: Scalar,
    pub transfer: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Switch {
    pub trigger_time: Scalar,
}

impl Switch {
    pub fn is_armed(&self) -> Option<bool> {
        if self.trigger_time.is("0") { Some(false) } else { self.trigger_time.rfc3339().map(|_| true) }
    }
}

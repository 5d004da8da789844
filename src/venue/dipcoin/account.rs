//! The account, its leverage, and whether its key may trade for it.

use rust_decimal::Decimal;
use serde_json::json;

use super::Dipcoin;
use super::quotes::RECENT;
use super::refusal::misshapen;
use super::wire::account::{AccountBody, Config, PositionRow};
use super::wire::{Page, scaled};
use crate::domain::{Account, Cause, KeyStatus, Leverage, MarginMode, Market, Terms, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::fault::Fault;
use crate::venue::rows::add_position;

impl Dipcoin {
    async fn account_body(&self) -> Result<AccountBody, VenueError> {
        self.rest.get("/curr-info/account", "", Priority::Read).await
    }

    pub(super) async fn position_rows(&self, priority: Priority) -> Result<Vec<PositionRow>, VenueError> {
        let page: Page = self.rest.get("/curr-info/positions", "", priority).await?;
        let rows: Vec<PositionRow> = page.rows.each().map(Result::unwrap_or_default).collect();
        self.plan_counts.note(&rows);
        Ok(rows)
    }

    pub(super) async fn read_account(&self) -> Result<Account, VenueError> {
        let (body, positions) = tokio::try_join!(self.account_body(), self.position_rows(Priority::Read))?;
        let mut account = body.account().ok_or_else(|| misshapen("no balance"))?;
        for row in positions {
            add_position(&mut account, &row.symbol, row.position());
        }
        Ok(account)
    }

    pub(super) async fn leverage(&self, market: &Market) -> Result<Decimal, VenueError> {
        let query = format!("&symbol={}", escaped(market.id.as_str()));
        let preference = self.rest.get::<Page>("/user-config/config", &query, Priority::Read).await?;
        match preference.rows.each::<Config>().flatten().find_map(|config| config.leverage()) {
            Some(leverage) => Ok(leverage),
            None => self
                .listing(&market.id, RECENT)
                .await?
                .default_leverage
                .ok_or_else(|| misshapen("no leverage")),
        }
    }

    pub(super) async fn read_terms(&self, market: &Market) -> Result<Terms, VenueError> {
        let setting = Leverage {
            market: market.id.clone(),
            margin: MarginMode::Isolated,
            leverage: self.leverage(market).await?,
        };
        Ok(Terms { fees: None, leverages: vec![setting] })
    }

    pub(super) async fn change_leverage(&self, market: &Market, leverage: Decimal) -> Result<(), Fault> {
        let mut body = json!({
            "symbol": market.id, "marginType": "ISOLATED", "leverage": scaled(leverage)?.to_string(),
        });
        let keys = self.rest.keys().await?;
        if keys.is_sub_account() {
            body["parentAddress"] = json!(keys.main);
        }
        self.rest.post("/user-config/adjust-leverage", &body, Priority::Order).await.map(drop)
    }

    /// Any key can log in, so only a read of the account shows that it is the right one.
    pub(super) async fn check_key(&self) -> Result<KeyStatus, VenueError> {
        let (keys, body) = (self.rest.keys().await?, self.account_body().await?);
        let is_empty = body.account().is_some_and(|account| account.equity.is_zero());
        let advice = match keys.is_sub_account() {
            true => "The account holds nothing. Deposit USDC on the site.",
            false => {
                "The account holds nothing. Deposit USDC on the site; or, if this key is an API wallet, set \
                 `parent_address`."
            }
        };
        let barred = || {
            VenueError::new(
                Cause::Forbidden,
                "Dipcoin has barred this account from trading. Ask its support.",
            )
        };
        Ok(KeyStatus {
            fingerprint: keys.signer.chars().take(10).collect(),
            scope: if keys.is_sub_account() {
                format!("sub-account of {:.10}", keys.main)
            } else {
                "main key".to_owned()
            },
            expires_at: None,
            token_expires_at: self.rest.token_expiry().await,
            restriction: (body.can_trade.flag() == Some(false)).then(barred),
            warnings: is_empty.then(|| advice.to_owned()).into_iter().collect(),
        })
    }
}

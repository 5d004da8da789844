//! Collateral and shares, and whether the key may trade.

use rust_decimal::Decimal;

use super::Openfish;
use super::refusal::{BANNED, misshapen};
use super::wire::account::{BalanceBody, BanStatus, PositionRow};
use crate::domain::{Account, Balance, Cause, KeyStatus, Side, VenueError};
use crate::net::Priority;
use crate::venue::rows::{Rows, add_position, all_pages};

const PAGE: usize = 500;

impl Openfish {
    /// In whole units of collateral: only the amounts of an order are scaled.
    pub(super) async fn balance(&self) -> Result<Decimal, VenueError> {
        let target = format!(
            "/balance-allowance?asset_type=COLLATERAL&signature_type={}",
            self.rest.wallet().await?.signature_type
        );
        self.rest
            .signed::<BalanceBody>("GET", &target, None, Priority::Read)
            .await?
            .balance
            .decimal()
            .ok_or_else(|| misshapen("no balance"))
    }

    async fn positions(&self) -> Result<Rows, VenueError> {
        let funder = self.rest.wallet().await?.funder;
        all_pages(0, |offset: usize| async move {
            let rows: Rows =
                self.rest.data(&format!("/positions?user={funder:#x}&limit={PAGE}&offset={offset}")).await?;
            let next = (rows.count() == PAGE).then_some(offset + PAGE);
            Ok((rows, next))
        })
        .await
    }

    pub(super) async fn read_account(&self) -> Result<Account, VenueError> {
        let (balance, positions, orders) = tokio::join!(self.balance(), self.positions(), self.read_open());
        let (balance, currency) = (balance?, self.rest.chain.collateral.to_owned());
        // Whether the balance is net of open buys is not known. Taking them off can only understate.
        let buys = orders?.into_iter().filter(|order| order.side == Side::Buy);
        let reserved = buys
            .map(|buy| buy.remaining().saturating_mul(buy.price.unwrap_or_default()))
            .fold(Decimal::ZERO, Decimal::saturating_add);
        let mut account = Account {
            equity: balance,
            available: balance.saturating_sub(reserved).max(Decimal::ZERO),
            balances: vec![Balance { asset: currency.clone(), amount: balance, available: None }],
            currency,
            ..Account::default()
        };
        for row in positions?.each::<PositionRow>().map(Result::unwrap_or_default) {
            add_position(&mut account, row.title.or(&row.asset), row.position());
        }
        for held in &account.positions {
            account.equity =
                account.equity.saturating_add(held.size.saturating_mul(held.mark.unwrap_or(held.entry)));
        }
        Ok(account)
    }

    pub(super) async fn check_key(&self) -> Result<KeyStatus, VenueError> {
        let ban: BanStatus =
            self.rest.signed("GET", "/auth/ban-status/closed-only", None, Priority::Read).await?;
        let banned =
            (ban.closed_only.flag() == Some(true)).then(|| VenueError::new(Cause::Forbidden, BANNED));
        let (kind, collateral) = (self.rest.wallet().await?.signature_type, self.rest.chain.collateral);
        let empty = format!(
            "The balance is zero for signature type {kind}. Deposit {collateral}; or, if the site shows \
             funds, set `signature_type` and `funder`."
        );
        let keyless = || {
            VenueError::new(
                Cause::Profile,
                "The profile has no `wallet_key`, which Openfish needs for every order.",
            )
        };
        let has_key = self.rest.settings.credentials.contains_key("wallet_key");
        Ok(KeyStatus {
            fingerprint: self.rest.api_key().await?.key.chars().take(8).collect(),
            scope: format!("signature type {kind}"),
            restriction: banned.or(self.rest.mode()).or(if has_key {
                self.rest.wallet_key().await.err()
            } else {
                Some(keyless())
            }),
            warnings: self.balance().await?.is_zero().then_some(empty).into_iter().collect(),
            ..KeyStatus::default()
        })
    }
}

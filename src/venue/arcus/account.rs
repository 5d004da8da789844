//! The account, its terms, and whether its key will be taken.

use std::time::Duration;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::json;

use super::keys::{Key, Subaccount};
use super::quotes::{missing, number_of};
use super::refusal::REGION;
use super::rest::{LIST, Rest};
use super::wire::Lists;
use super::wire::account::{AccountBody, CURRENCY, Compliance, KeyRow, LeverageRow, TierRow};
use crate::domain::{Account, Cause, KeyStatus, Leverage, Market, Realm, Terms, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;

pub async fn account(rest: &Rest) -> Result<Account, VenueError> {
    let target = format!("/v1/account?{}", rest.account().await?.query());
    match rest.get::<AccountBody>(&target, 2, Priority::Exit).await {
        Ok(body) => body.account().ok_or_else(|| missing("account")),
        // Any other 404, such as a wrong path, must not pass for an empty account.
        Err(fault) if fault.code == Some(404) && fault.words.contains("no activity") => Ok(Account {
            currency: CURRENCY.to_owned(),
            remarks: vec![funding_advice(rest)],
            ..Account::default()
        }),
        Err(fault) => Err(fault.error),
    }
}

fn funding_advice(rest: &Rest) -> String {
    let how = match rest.settings.network.realm {
        Realm::Mainnet => "Deposit USDG at app.arcus.xyz.",
        _ => "Use the Testnet Deposit button at testnet.arcus.xyz.",
    };
    format!("This subaccount has never been funded. {how}")
}

pub async fn terms(rest: &Rest, market: &Market) -> Result<Terms, VenueError> {
    let base_fees = async {
        let tiers = rest.get::<Lists>("/v1/feetiers", 2, Priority::Read).await.ok()?.tiers?;
        tiers.readable("fee tier", TierRow::fees).into_iter().next()
    };
    let (leverages, fees) =
        tokio::join!(leverages(rest), async { if market.fees.is_some() { None } else { base_fees.await } });
    Ok(Terms { fees, leverages: leverages? })
}

async fn leverages(rest: &Rest) -> Result<Vec<Leverage>, VenueError> {
    let target = format!("/v1/leverages?{}", rest.account().await?.query());
    let rows = rest.get::<Lists>(&target, 2, Priority::Read).await?.leverages.unwrap_or_default();
    Ok(rows.readable("leverage", LeverageRow::leverage))
}

pub async fn set_leverage(rest: &Rest, market: &Market, leverage: Decimal) -> Result<(), Fault> {
    // With `isolated` left out, the margin mode stays as it is.
    let fields = json!({ "marketId": number_of(rest, &market.id).await?, "leverage": leverage.to_u64() });
    let ack = rest.write("setLeverage", rest.account().await?.body(fields), Priority::Order).await?;
    ack.refusal().map_or(Ok(()), Err)?;
    if ack.status.is("APPLIED") {
        return Ok(());
    }
    for wait in [50, 200, 750, 2000] {
        tokio::time::sleep(Duration::from_millis(wait)).await;
        let settings = leverages(rest).await.unwrap_or_default();
        if settings.iter().any(|setting| setting.market == market.id && setting.leverage == leverage) {
            return Ok(());
        }
    }
    Err(Fault::doubt(VenueError::new(Cause::Timeout, "Arcus took the request and has not applied it yet.")))
}

/// Reads succeed with any key, so the key is looked up in the wallet's list.
pub async fn key_status(rest: &Rest) -> Result<KeyStatus, VenueError> {
    let (subaccount, key) = (rest.account().await?, rest.key().await?);
    let compliance = format!("/v1/compliance?address={}", subaccount.address_text());
    let (keys, account, compliance) = tokio::join!(
        listed_keys(rest, subaccount),
        account(rest),
        rest.get::<Compliance>(&compliance, 1, Priority::Read)
    );
    let (account, keys) = (account?, keys?);
    let row = find_key(&keys, key)?;
    let expires_at = row.valid_until.integer().filter(|until| *until > 0);
    let index = row.account_index.integer().unwrap_or_default();
    let covers_all = row.all_subaccounts.flag() == Some(true);
    let refused = |message: &str| Err(VenueError::new(Cause::Key, message));
    if !row.status.is("ACTIVE") {
        return refused("The key has been revoked. Make a new one.");
    }
    if expires_at.is_some_and(|until| until <= rest.clock.now()) {
        return refused("The key has expired. Make a new one.");
    }
    if !covers_all && index != i64::from(subaccount.index) {
        return refused(&format!(
            "The key is for subaccount {index}, not {}. Set `account_index = {index}`.",
            subaccount.index
        ));
    }
    let compliance = compliance.unwrap_or_default();
    let restriction = match (compliance.geo.restrictions.perpetuals.flag(), compliance.geo.bypassed.flag()) {
        _ if compliance.address.status.is("BLOCKED") => {
            Some("Arcus has blocked this address. Ask its support.")
        }
        (Some(true), None | Some(false)) => Some(REGION),
        _ => None,
    };
    Ok(KeyStatus {
        fingerprint: key.public().chars().take(8).collect(),
        scope: if covers_all { "all subaccounts".to_owned() } else { format!("subaccount {index}") },
        expires_at,
        token_expires_at: None,
        restriction: restriction.map(|reason| VenueError::new(Cause::Forbidden, reason)),
        warnings: account.remarks,
    })
}

pub async fn listed_keys(rest: &Rest, account: Subaccount) -> Result<Vec<KeyRow>, VenueError> {
    let target = format!("/v1/apiKeys?address={}", account.address_text());
    Ok(rest
        .get::<Lists>(&target, LIST, Priority::Read)
        .await?
        .api_keys
        .unwrap_or_default()
        .readable("key", Ok))
}

pub fn find_key<'a>(keys: &'a [KeyRow], key: &Key) -> Result<&'a KeyRow, VenueError> {
    let ours =
        keys.iter().filter(|row| row.api_key.is(key.public())).min_by_key(|row| !row.status.is("ACTIVE"));
    ours.ok_or_else(|| {
        let message =
            match keys.iter().filter_map(|row| row.api_key.text()).any(|listed| key.was_given_as(listed)) {
                true => {
                    "The profile's `secret` is the API Key, which is the public half. Use the API Signing \
                     Key, or make a new key."
                }
                false => {
                    "Arcus does not know this key for this address. Check `address` and the network, or \
                      make a new key."
                }
            };
        VenueError::new(Cause::Key, message)
    })
}

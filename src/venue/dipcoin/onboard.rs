//! Makes a new Sui key. There is nothing to register: its first login opens its account.

use bech32::{Bech32, Hrp};
use secrecy::{ExposeSecret, SecretString};
use zeroize::Zeroizing;

use super::keys::Key;
use crate::venue::guide::{Custodian, Halt, Question, fresh_secret};

pub async fn create_key(guide: &dyn Custodian) -> Result<(), Halt> {
    let help = "To trade for a wallet that you have, give its address. Leave it empty for a new main wallet, \
                whose only key this will be: back it up before you deposit.";
    let parent = Question::new("parent_address", "Main wallet", help).optional().put_to(guide).await?;
    let secret = guide.kept("secret").map_or_else(exportable_secret, Ok)?;
    let address = Key::parse(secret.expose_secret())?.address();
    let mut values = vec![("secret", secret)];
    if !parent.is_empty() {
        values.push(("parent_address", parent.as_str().into()));
    }
    guide.keep(values).await?;
    guide.say(match parent.is_empty() {
        true => format!("The new wallet is {address}."),
        false => format!("On the site's API management page, add {address} as an API wallet."),
    });
    Ok(())
}

/// In the form that Sui wallets import.
fn exportable_secret() -> Result<SecretString, Halt> {
    let flagged = Zeroizing::new(format!("00{}", fresh_secret()?.expose_secret()));
    let bytes = Zeroizing::new(hex::decode(&*flagged).map_err(|error| error.to_string())?);
    let text = bech32::encode::<Bech32>(Hrp::parse_unchecked("suiprivkey"), &bytes);
    Ok(text.map_err(|error| error.to_string())?.into())
}

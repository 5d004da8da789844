//! The wizard, from an empty home to an order that the venue has accepted.

use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use tempfile::TempDir;

use super::every_venue::on_each;
use super::pty::{ENTER, Pty};
use super::{VENUES, World, small_bid};

const WALLET: &str = "0x0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

impl Pty {
    #[track_caller]
    fn answer(&mut self, question: &str, text: &str) -> &mut Self {
        self.see(question);
        if !text.is_empty() {
            self.paste(text);
        }
        self.press(ENTER)
    }

    #[track_caller]
    fn pick(&mut self, label: &str) -> &mut Self {
        let screen = self.see(&format!(" {label}")).screen();
        let row = screen.lines().rfind(|line| line.contains(&format!(" {label}"))).unwrap();
        self.press(&row.chars().find(char::is_ascii_digit).unwrap().to_string())
    }

    #[track_caller]
    fn trade(&mut self, venue: &str) -> &mut Self {
        self.answer("is ready", "").see(&format!("{venue}]●")).see("spread").see("Equity");
        self.command(small_bid(venue).1, "BUY").see_row(&["buy", "open"])
    }
}

fn begin(world: &World, venue: &str, method: &str, more: &[&str]) -> (TempDir, Pty) {
    let (home, url) = (TempDir::new().unwrap(), format!("rest_url={}", world.front(venue).rest_url()));
    let arguments = [&["setup", "--set", &url], more].concat();
    let mut pty = Pty::sized(home.path(), &arguments, (120, 36), &[("TICKDESK_LOG", "trace")]);
    let number = VENUES.iter().position(|name| *name == venue).unwrap() + 1;
    pty.see("Openfish")
        .press(&number.to_string())
        .pick("sandbox: play money")
        .see("Import a key")
        .press(method);
    pty.answer("Profile name", "");
    (home, pty)
}

/// Everything in the home but the key files, and all that reached the screen.
fn traces(home: &TempDir, pty: &Pty) -> String {
    let files =
        std::fs::read_dir(home.path()).unwrap().filter_map(|entry| std::fs::read(entry.unwrap().path()).ok());
    files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect::<String>() + &pty.transcript()
}

#[test]
fn an_imported_key_trades_and_leaves_no_secret_anywhere() {
    on_each(&VENUES, |venue| {
        let world = World::new();
        let (home, mut pty) = begin(&world, venue, "1", &[]);
        let onboarding = &tickdesk::venue::descriptor(venue).unwrap().onboarding;
        for name in onboarding.required {
            pty.answer(&format!("  {name}"), &format!(" \"{}\"\r\n", world.field(venue, name)));
        }
        onboarding.optional.iter().for_each(|name| _ = pty.answer(&format!("  {name}"), ""));
        pty.answer("The venue has confirmed the key", "").pick("In a plain file").trade(venue);
        assert_eq!(world.front(venue).ledger().orders.len(), 1);
        pty.press("\t")
            .press(ENTER)
            .see("Last signed")
            .see("Message")
            .see("Reply")
            .press("\x03")
            .ends_restored();
        let traces = traces(&home, &pty);
        assert!(traces.contains("BUY") && traces.contains("rest_url"));
        for name in ["secret", "passphrase", "wallet_key"]
            .into_iter()
            .filter(|name| onboarding.required.contains(name))
        {
            assert!(!traces.contains(&world.field(venue, name)[12..28]), "{name}");
        }
        assert!(!traces.contains("Bearer ey") && !traces.contains("eyJhbGci"));
    });
}

#[test]
fn a_created_key_trades() {
    on_each(&["orderly", "arcus", "dipcoin", "openfish"], |venue| {
        let world = World::new();
        let (home, mut pty) = begin(&world, venue, "2", &[]);
        match venue {
            "orderly" => pty
                .pick("With its private key")
                .answer("The wallet's private key", WALLET)
                .answer("Broker", ""),
            "arcus" => pty
                .pick("With its private key")
                .answer("The wallet's private key", WALLET)
                .answer("Subaccount", ""),
            "dipcoin" => pty.answer("Main wallet", ""),
            _ => pty
                .answer("needs it for every order", WALLET)
                .pick("The wallet itself")
                .answer("Invitation code", "sand-box1"),
        };
        pty.pick("In the vault")
            // The line break that comes with a copied line is no part of the passphrase.
            .answer("Choose a passphrase", "correct horse\n")
            .answer("passphrase again", "correct horse");
        pty.answer("The venue has confirmed the key", "").trade(venue).press("\x03").ends_restored();
        let traces = traces(&home, &pty);
        assert!(
            traces.contains("vault = true") && !traces.contains(&WALLET[2..30]) && !traces.contains("horse")
        );
    });
}

#[test]
fn a_signature_made_elsewhere_is_taken_and_the_key_is_stored_before_it() {
    let (world, wallet) = (World::new(), WALLET.parse::<PrivateKeySigner>().unwrap());
    let (home, mut pty) = begin(&world, "arcus", "2", &["--set", "signing=documented"]);
    pty.pick("Elsewhere")
        .answer("Wallet address", &wallet.address().to_string())
        .pick("In a plain file")
        .see("personal_sign");
    assert!(home.path().join("keys/arcus-secret").exists());
    assert!(world.front("arcus").requests().iter().all(|request| request.method == "GET"));
    let sign = |text: &[u8]| wallet.sign_message_sync(text).unwrap().to_string();
    pty.answer("Signature", &sign(b"something else")).see("is not that of").see("type or paste");
    pty.answer("Signature", &sign(&std::fs::read(home.path().join("to-sign.json")).unwrap()));
    pty.see("The venue has confirmed the key");
    assert_eq!(std::fs::read_dir(home.path().join("keys")).unwrap().count(), 1);
}

#[test]
fn back_mends_a_mistake_and_an_unconfirmed_key_is_saved_only_by_choice() {
    let world = World::new();
    let (home, mut pty) = begin(&world, "kraken", "1", &[]);
    pty.see("  api_key").escape().see("Profile name").escape().see("A Spot key does not work").press(ENTER);
    pty.answer("Profile name", "mine").answer("  api_key", &world.field("kraken", "api_key"));
    pty.answer("  secret", "not a key!").see("may be cut off").answer("  secret", &"A".repeat(88));
    pty.see("The key is not confirmed").see("Kraken refused the key");
    assert!(!home.path().join("config.toml").exists());
    pty.pick("Save it unchecked").pick("In a plain file").see("mine is saved unchecked");
    pty.escape()
        .see("The key is not confirmed")
        .pick("Go back")
        .answer("  secret", &world.field("kraken", "secret"));
    pty.answer("has confirmed", "").pick("In a plain file").see("mine is ready");
}

#[test]
fn the_rehearsal_and_the_demo_offer_the_wizard_and_touch_no_file() {
    let home = TempDir::new().unwrap();
    for (arguments, opening, name) in
        [(["setup", "--sandbox"], "", "orderly"), (["demo", "--still"], "K", "orderly2")]
    {
        let mut pty = Pty::open(home.path(), &arguments);
        pty.see("tickdesk").press(opening).pick("Orderly").see("sandbox: play money");
        assert!(!pty.screen().contains("real money"));
        pty.press(ENTER);
        for question in
            ["Import a key", "Profile name", "  account_id", "  secret", "  api_key", "has confirmed"]
        {
            pty.answer(question, "");
        }
        pty.pick("In a plain file").answer("is ready", "").see(&format!("{name}]●"));
    }
    assert_eq!(std::fs::read_dir(home.path()).unwrap().count(), 0);
}

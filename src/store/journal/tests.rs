//! Two processes on one journal.

use rust_decimal::dec;

use super::*;
use crate::domain::intent::{Alert, Directive, Ending, Goal, Instruction, Intent, Keeper, State, Tries};
use crate::domain::{ClientId, Fill, IntentKey, MarketId, OrderKind, Side, Status};

fn scope(process: &str) -> Scope {
    let account = Some("0xabc".to_owned());
    Scope {
        profile: "main".into(),
        venue: "any",
        network: "mainnet",
        account,
        process: ProcessId::new(process),
    }
}

fn write(journal: &mut Journal, scope: &Scope, records: &[Record]) -> Written {
    journal.write([(scope, records)]).unwrap()[0]
}

fn unfinished(journal: &mut Journal, scope: &Scope) -> Digest {
    journal.digest(scope, Cursor::default()).unwrap().0
}

fn order() -> Order {
    Order::new(MarketId::new("ETH"), Side::Buy, dec!(0.0006))
}

fn sending() -> Order {
    Order { client_id: Some(ClientId::fresh()), status: Status::Sending, ..order() }
}

fn listed(id: &str, order: &Order) -> Order {
    Order { id: Some(OrderId::new(id)), status: Status::Open, ..order.clone() }
}

fn fill(fee: Option<rust_decimal::Decimal>) -> Record {
    let json = r#"{"id":"f","order":"7","market":"ETH","side":"buy","price":"3000","size":"1","time":1}"#;
    Record::Fill(Fill { fee, ..serde_json::from_str(json).unwrap() })
}

fn intent() -> Intent {
    Intent {
        key: IntentKey::new("a-1"),
        number: None,
        revision: 0,
        title: "ALERT".into(),
        market: Some(MarketId::new("ETH")),
        goal: Goal::Alert(Alert { price: dec!(1), on_rise: true }),
        state: State::Running,
        wait: None,
        children: Vec::new(),
        tries: Tries::default(),
        keeper: Keeper::Tender,
        created_at: 0,
        tended_at: 0,
    }
}

#[test]
fn an_order_keeps_one_row_as_its_ids_become_known() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("journal.sqlite");
    let (mut first, mut second) = (Journal::open(&path).unwrap(), Journal::open(&path).unwrap());
    let (sent, adopted) = (sending(), listed("7", &order()));
    let linked = listed("7", &sent);
    write(&mut first, &scope("a"), &[Record::Order(sent.clone())]);
    write(&mut second, &scope("b"), &[Record::Order(adopted.clone())]);
    write(&mut first, &scope("a"), &[Record::Order(linked.clone())]);
    write(&mut second, &scope("b"), &[Record::Order(Order { status: Status::Rejected, ..sent })]);
    assert_eq!(unfinished(&mut second, &scope("b")).orders, [linked]);
    assert_eq!(unfinished(&mut second, &Scope { network: "testnet", ..scope("b") }).orders, []);
    write(&mut second, &scope("b"), &[Record::Order(Order { status: Status::Filled, ..adopted })]);
    assert_eq!(unfinished(&mut first, &scope("a")).orders, []);
}

#[test]
fn a_poorer_report_takes_nothing_from_a_fill_or_an_order() {
    let mut journal = Journal::in_memory().unwrap();
    let bare = listed("7", &order());
    let entered = Order { exits: vec![(OrderKind::Stop, dec!(2900))], ..bare.clone() };
    let records =
        [fill(None), fill(Some(dec!(0.5))), fill(None), Record::Order(entered.clone()), Record::Order(bare)];
    write(&mut journal, &scope("a"), &records);
    let fees: Vec<_> = journal.export_fills(None, 0..2).unwrap().into_iter().map(|row| row.fee).collect();
    assert_eq!((fees, unfinished(&mut journal, &scope("a")).orders), (vec![Some(dec!(0.5))], vec![entered]));
}

#[test]
fn of_two_processes_that_take_the_same_step_one_is_refused_with_its_order() {
    let mut journal = Journal::in_memory().unwrap();
    write(&mut journal, &scope("a"), &[Record::Intent(Box::new(intent()))]);
    let seen = unfinished(&mut journal, &scope("b")).intents.remove(0).intent;
    let step = || [Record::Intent(Box::new(seen.clone())), Record::Order(sending())];
    assert_eq!(write(&mut journal, &scope("b"), &step()), Written::Yes);
    assert_eq!(write(&mut journal, &scope("a"), &step()), Written::Outdated);
    assert_eq!(unfinished(&mut journal, &scope("a")).orders.len(), 1);
}

#[test]
fn a_directive_needs_no_copy_and_outdates_every_other() {
    let mut journal = Journal::in_memory().unwrap();
    let row = [Record::Intent(Box::new(intent()))];
    write(&mut journal, &scope("a"), &row);
    let kill = Directive { instruction: Instruction::Kill(intent().key), keeper: Keeper::Nobody, at: 1 };
    write(&mut journal, &scope("b"), &[Record::Directive(kill)]);
    assert_eq!(write(&mut journal, &scope("a"), &row), Written::Outdated);
    assert_eq!(journal.intent(1).unwrap().unwrap().intent.state, State::Ending(Ending::Killed));
}

#[test]
fn an_id_goes_to_one_order_only() {
    let mut journal = Journal::in_memory().unwrap();
    let (first, second) = (sending(), sending());
    let unknown = |order: &Order| Record::Order(Order { status: Status::Unknown, ..order.clone() });
    write(&mut journal, &scope("a"), &[Record::Order(first.clone())]);
    write(&mut journal, &scope("b"), &[unknown(&second)]);
    assert!(!journal.claim(&scope("b"), &listed("7", &second)).unwrap(), "its twin has had no reply yet");
    write(&mut journal, &scope("a"), &[unknown(&first)]);
    assert!(journal.claim(&scope("b"), &listed("7", &second)).unwrap());
    assert!(!journal.claim(&scope("a"), &listed("7", &first)).unwrap());
    assert_eq!(journal.ids_other_than(&scope("a"), &first).unwrap(), [OrderId::new("7")]);
}

#[test]
fn two_names_of_one_account_share_its_rows_once() {
    let mut journal = Journal::in_memory().unwrap();
    let other_key = Scope { profile: "spare".into(), account: Some("other key".into()), ..scope("b") };
    for scope in [scope("a"), other_key.clone()] {
        write(&mut journal, &scope, &[fill(None), Record::Order(listed("7", &order()))]);
        journal.confirm(&scope, "the venue's name").unwrap();
    }
    assert_eq!(journal.export_fills(None, 0..2).unwrap().len(), 1);
    assert_eq!(unfinished(&mut journal, &other_key).orders.len(), 1);
}

#[test]
fn a_newer_journal_is_refused_untouched() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("journal.sqlite");
    Connection::open(&path).unwrap().pragma_update(None, "user_version", 3).unwrap();
    let before = std::fs::read(&path).unwrap();
    assert!(matches!(Journal::open(&path), Err(JournalError::Newer(3))));
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

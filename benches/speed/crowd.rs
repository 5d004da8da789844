//! An Orderly account of any size. Long lists are made up here; every other call goes on to the sandbox.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::StatusCode;
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::domain::{Fill, MarketId, OrderId, ProcessId, Record, Side};
use tickdesk::net::{self, Host, Http, Tls, local_now};
use tickdesk::store::{Home, Journal, Scope};

use crate::feed::{Feed, MARKET, other_market};
use crate::stage::Stage;

const SIGNED_HEADERS: [&str; 6] = [
    "content-type",
    "orderly-account-id",
    "orderly-key",
    "orderly-timestamp",
    "orderly-signature",
    "x-recv-window",
];
const PAGE: usize = 500;

/// The usual account, `times` over.
pub struct Crowd {
    pub stage: Stage,
    pub feed: Arc<Feed>,
    pub orders: usize,
}

impl Crowd {
    pub fn new(times: usize) -> Self {
        let (markets, levels, orders, fills) = (500 * times, 500 * times, 200 * times, 100_000 * times);
        let stage = Stage::new();
        let feed = Arc::new(Feed { levels: levels as i64, other_markets: markets - 1, ..Feed::default() });
        let sandbox = Http::new(Host::parse(&stage.front("orderly").rest_url()).unwrap(), Tls::default());
        let lists = Arc::new(Lists::new(markets, orders, sandbox));
        let answer = async move |request: Request| lists.answer(request).await;
        let address = stage.serve(axum::Router::new().fallback(answer));
        stage.divert_orderly(&format!("http://{address}"), &feed.serve(&stage));
        fill_journal(&Home::at(stage.home()), fills);
        Self { stage, feed, orders }
    }
}

struct Lists {
    rules: String,
    tickers: String,
    order_pages: Vec<String>,
    sandbox: Http,
}

impl Lists {
    fn new(markets: usize, orders: usize, sandbox: Http) -> Self {
        let page = |rows: Vec<Value>, total: usize| {
            json!({"success": true, "data": {"rows": rows, "meta": {"total": total, "records_per_page": PAGE}}})
                .to_string()
        };
        let symbols = || [MARKET.to_owned()].into_iter().chain((0..markets - 1).map(other_market));
        let rules = |symbol| json!({"symbol": symbol, "quote_tick": "0.01", "base_tick": "0.0001"});
        let ticker =
            |symbol| json!({"symbol": symbol, "mark_price": 3125, "24h_open": 3100, "24h_close": 3125});
        // All in the market on screen, which is the hard case, and spread far beyond what the screen shows.
        let order = |number: usize| {
            let (side, away) = if number.is_multiple_of(2) { ("BUY", -25) } else { ("SELL", 25) };
            let price = dec!(3125) + Decimal::new(away * (1 + number as i64), 2);
            json!({
                "order_id": 1_000_000 + number, "symbol": MARKET, "side": side, "type": "LIMIT",
                "status": "NEW",
                "price": price, "quantity": "0.01", "total_executed_quantity": 0,
                "created_time": 1_790_000_000_000_u64,
            })
        };
        let rows: Vec<Value> = (0..orders).map(order).collect();
        Self {
            rules: page(symbols().map(rules).collect(), markets),
            tickers: page(symbols().map(ticker).collect(), markets),
            order_pages: rows.chunks(PAGE).map(|rows| page(rows.to_vec(), orders)).collect(),
            sandbox,
        }
    }

    async fn answer(&self, request: Request) -> (StatusCode, String) {
        let (head, body) = request.into_parts();
        let target = head.uri.path_and_query().unwrap().as_str();
        let page =
            target.strip_prefix("/v1/orders?status=INCOMPLETE&page=").and_then(|rest| rest.split('&').next());
        let made_up = match (target, page) {
            ("/v1/public/info", _) => Some(&self.rules),
            ("/v1/public/futures", _) => Some(&self.tickers),
            (_, page) => page.map(|page| &self.order_pages[page.parse::<usize>().unwrap() - 1]),
        };
        if let Some(text) = made_up {
            return (StatusCode::OK, text.clone());
        }
        let header = |name| Some((name, head.headers.get(name)?.to_str().ok()?.to_owned()));
        let headers: Vec<_> = SIGNED_HEADERS.into_iter().filter_map(header).collect();
        let body = axum::body::to_bytes(body, 1 << 20).await.unwrap_or_default();
        let body = std::str::from_utf8(&body).ok().filter(|body| !body.is_empty());
        match self
            .sandbox
            .send(net::Request { method: head.method.as_str(), target, headers: &headers, body })
            .await
        {
            Ok(reply) => (StatusCode::from_u16(reply.status).unwrap(), reply.body),
            Err(_) => (StatusCode::BAD_GATEWAY, String::new()),
        }
    }
}

fn fill_journal(home: &Home, count: usize) {
    const BATCH: usize = 50_000;
    let scope = Scope {
        profile: "orderly".to_owned(),
        venue: "orderly",
        network: "sandbox",
        account: None,
        process: ProcessId::fresh(),
    };
    let fill = |number: usize| {
        Record::Fill(Fill {
            id: format!("old-{number}"),
            order: OrderId::new(format!("old-{number}")),
            client_id: None,
            market: MarketId::new(MARKET),
            side: Side::Buy,
            price: dec!(3125),
            size: dec!(0.01),
            fee: Some(dec!(0.02)),
            fee_currency: Some("USDC".to_owned()),
            is_maker: Some(false),
            time: local_now() - 60_000 * (count - number) as i64,
        })
    };
    let mut journal = Journal::open(&home.journal()).unwrap();
    for first in (0..count).step_by(BATCH) {
        let records: Vec<Record> = (first..first + BATCH).map(fill).collect();
        journal.write([(&scope, &records[..])]).unwrap();
    }
}

//! What every adapter must do, judged by its capabilities and by the sandbox's own ledger.
//!
//! A venue joins with one line at the foot of this file. No case may name one.

mod orders;
mod paper;
mod reads;
mod streams;
mod triggers;

/// The venue's name, a path that a signed GET can read, and any options of the profile.
macro_rules! conforms {
    ($venue:ident, $path:literal, $options:expr) => {
        conforms!($venue, $path, $options, pushes_takers = true);
    };
    ($venue:ident, $path:literal, $options:expr, pushes_takers = $takers:literal) => {
        mod $venue {
            use super::*;
            use crate::rig::Stage;

            cases! { $venue, $options;
                reads::markets_are_distinct_and_priced,
                reads::market_data_needs_no_key,
                reads::a_skewed_clock_is_measured_and_corrected,
                reads::the_key_is_confirmed,
                reads::the_account_is_named_offline,
                reads::the_account_matches_the_ledger,
                reads::leverage_is_set_for_one_market,
                orders::a_limit_order_rests_and_is_cancelled_alone,
                orders::fills_carry_their_order,
                orders::each_time_in_force_keeps_its_promise,
                orders::a_market_order_keeps_to_its_bound,
                orders::reduce_only_never_opens,
                orders::a_refusal_is_definite,
                orders::expiry_is_kept_or_refused,
                orders::an_amendment_sets_the_total,
                orders::a_batch_answers_in_order,
                orders::cancel_all_keeps_to_its_market,
                orders::an_unknown_order_is_settled,
                orders::the_dead_man_fires,
                triggers::a_stop_is_moved_then_fires,
                triggers::an_unsized_stop_follows_the_position_where_it_can,
                triggers::exits_are_cancelled_one_by_one,
                triggers::a_waiting_entry_takes_its_exits_along,
                triggers::a_filled_entry_leaves_two_separate_exits,
                triggers::a_leftover_exit_is_listed_until_it_is_cancelled,
                triggers::cancel_all_covers_triggers,
                streams::the_book_follows_the_market,
                streams::orders_and_fills_are_pushed,
            }

            #[tokio::test]
            async fn triggers_are_pushed_under_their_ids() {
                let stage = Stage::new(stringify!($venue), $options).await;
                streams::triggers_are_pushed_under_their_ids(stage, $takers).await;
            }

            #[tokio::test]
            async fn a_raw_call_is_signed_and_sent_once() {
                reads::a_raw_call_is_signed_and_sent_once(
                    Stage::new(stringify!($venue), $options).await,
                    $path,
                )
                .await;
            }
        }
    };
}

macro_rules! cases {
    ($venue:ident, $options:expr; $($group:ident::$case:ident,)*) => {$(
        #[tokio::test]
        async fn $case() {
            let stage = Stage::new(stringify!($venue), $options).await;
            $group::$case(stage).await;
        }
    )*};
}

conforms!(orderly, "/v1/positions", &[("dead_man", "true")]);
conforms!(arcus, "/v1/markets?market=ETH-USD", &[]);
conforms!(kraken, "/derivatives/api/v3/openpositions", &[], pushes_takers = false);
conforms!(dipcoin, "/api/perp-trade-api/curr-info/account", &[]);
conforms!(openfish, "/data/orders", &[]);

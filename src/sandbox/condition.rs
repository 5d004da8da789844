//! States that a test can put a venue or its funded account in.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// The venue signs by its authentication page where that differs from what it does today.
    /// The profile then says so too.
    DocumentedSigning,
    /// The socket that carries account events is switched off, while public data still streams.
    PrivateSocketGone,
    /// Every handshake is refused and every open socket is cut.
    SocketsGone,
    KeyExpired,
    KeyRevoked,
    KeyReadOnly,
    KeyCanWithdraw,
    /// The account has never had a deposit.
    Unfunded,
    NotWhitelisted,
    RegionBlocked,
    Banned,
    CancelOnly,
    TradingDisabled,
    /// The funds sit with a contract wallet that the key signs for. The profile then names it.
    SafeWallet,
    /// Every token issued so far stops working; a new login gives one that works.
    TokensExpired,
    /// The profile becomes a second key that trades for the funded account.
    SubAccount,
}

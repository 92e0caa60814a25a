//! What a command's row says about it. Plain constants, so that `|` works in a `const` table.

pub type Flags = u64;

macro_rules! flags {
    ($bit:expr;) => {};
    ($bit:expr; $(#[$doc:meta])* $name:ident, $($rest:tt)*) => {
        $(#[$doc])*
        pub const $name: Flags = 1 << $bit;
        flags!($bit + 1; $($rest)*);
    };
}

flags! { 0;
    /// May change data.
    WRITE,
    /// Reads data and changes none.
    READ,
    /// Needs the keyspace to itself: it touches keys that its row does not name, or whole databases.
    EXCLUSIVE,
    /// Runs without the keyspace while a load keeps it shut.
    KEYS_OPTIONAL,
    /// May add to the log without being a write, as PUBLISH and EVAL do.
    MAY_REPLICATE,
    /// May use more memory, so it is refused at `maxmemory`.
    GROWS,
    /// Takes constant or logarithmic time.
    FAST,
    BLOCKING,
    ADMIN,
    /// Runs before the client has authenticated.
    NO_AUTH,
    /// Refused inside a script.
    NO_SCRIPT,
    /// Runs while data is being loaded.
    WHILE_LOADING,
    /// Runs on a replica that has lost its primary and serves no stale data.
    WHILE_STALE,
    /// Runs while a slow script has other commands refused.
    WHILE_BUSY,
    /// Runs on a RESP2 connection that has subscriptions.
    WHILE_SUBSCRIBED,
    /// Runs at once after MULTI.
    NOT_QUEUED,
    /// Refused after MULTI.
    NO_MULTI,

    // ACL groups that do not follow from the above.
    KEYSPACE,
    STRING,
    BITMAP,
    HYPERLOGLOG,
    LIST,
    HASH,
    SET,
    SORTED_SET,
    GEO,
    STREAM,
    PUBSUB,
    TRANSACTION,
    SCRIPTING,
    CONNECTION,
    DANGEROUS,
}

/// Runs in any state of the node.
pub const ANY_TIME: Flags = WHILE_LOADING | WHILE_STALE;

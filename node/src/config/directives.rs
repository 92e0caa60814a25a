//! The table of directives. A row drives parsing, `CONFIG` and docs/node-configuration.md.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use super::directive::{Row, Rules, directives, read_into};
use super::syntax::Syntax;
use super::syntax::lists::{Addresses, OutputLimits, Renames, SavePoints, Upstream, Users};
use super::syntax::words::{
    Choice, EventLetters, FileName, Host, Int, MicrosOrNever, Octal, One, Size, Text, Time, YesNo,
};
use super::types::{
    Allowed, BufferLimit, BufferLimits, ChannelDefault, DisklessLoad, EventClasses, Fsync, LogLevel,
    MaxmemoryPolicy, SavePoint,
};

const MB: u64 = 1 << 20;

const YES_NO: One<YesNo> = One(YesNo);
const TEXT: One<Text> = One(Text);
const CHOICE: One<Choice> = One(Choice);
const PORT: One<Int> = One(Int(0, 65535));
const COUNT: One<Int> = One(Int(0, i32::MAX as i64));
const LONG_COUNT: One<Int> = One(Int(0, i64::MAX));
const SIZE: One<Size> = One(Size(0));
const MILLISECONDS: One<Time> = One(Time { unit: Duration::from_millis(1), least: 0 });
const SECONDS: One<Time> = One(Time { unit: secs(1), least: 0 });
const POSITIVE_SECONDS: One<Time> = One(Time { unit: secs(1), least: 1 });
const MINUTES: One<Time> = One(Time { unit: secs(60), least: 0 });

const SAVE_POINTS: [SavePoint; 3] = [
    SavePoint { after: secs(3600), changes: 1 },
    SavePoint { after: secs(300), changes: 100 },
    SavePoint { after: secs(60), changes: 10_000 },
];

const OUTPUT_LIMITS: BufferLimits = BufferLimits {
    normal: BufferLimit { hard: 0, soft: 0, soft_for: Duration::ZERO },
    replica: BufferLimit { hard: 256 * MB, soft: 64 * MB, soft_for: secs(60) },
    pubsub: BufferLimit { hard: 32 * MB, soft: 8 * MB, soft_for: secs(60) },
};

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

directives! {
    /// The TCP port for clients; 0 for none.
    port: u16 = 6379, ["port"], PORT, OPERATOR;
    /// The addresses to listen on. `*` and `::*` are all of IPv4 and IPv6; one that starts with `-` may be missing.
    bind: Vec<String> = vec!["*".into(), "-::*".into()], ["bind"], Addresses, OPERATOR;
    /// A Unix socket to listen on as well.
    unixsocket: String = String::new(), ["unixsocket"], TEXT, FIXED;
    /// The Unix socket's permissions, in octal; 0 leaves them to the umask.
    unixsocketperm: u32 = 0, ["unixsocketperm"], One(Octal), FIXED;
    /// Refuse clients from other hosts while the default user has no password.
    protected_mode: bool = true, ["protected-mode"], YES_NO;
    /// How many connections may wait to be accepted.
    tcp_backlog: u32 = 511, ["tcp-backlog"], COUNT, FIXED;
    /// Seconds of silence before TCP probes a client; 0 for never.
    tcp_keepalive: Duration = secs(300), ["tcp-keepalive"], SECONDS;
    /// Seconds after which an idle client is closed; 0 for never.
    timeout: Duration = Duration::ZERO, ["timeout"], SECONDS;
    /// The most clients at a time.
    maxclients: usize = 10_000, ["maxclients"], One(Int(1, u32::MAX as i64));
    /// The number of databases.
    databases: usize = 16, ["databases"], One(Int(1, 65536)), FIXED;
    /// The number of threads that serve clients. Each also runs their commands.
    io_threads: usize = 1, ["io-threads"], One(Int(1, 128)), FIXED;
    /// For each class of client (`normal`, `replica`, `pubsub`): the unsent bytes at which it is closed,
    /// a lower limit, and the seconds that it may stay above that one. 0 is no limit.
    client_output_buffer_limit: BufferLimits = OUTPUT_LIMITS, ["client-output-buffer-limit"], OutputLimits;
    /// The most input that one client may have waiting, and the most that a `RESTORE` payload may unpack to.
    client_query_buffer_limit: u64 = 1024 * MB, ["client-query-buffer-limit"], One(Size(MB));
    /// The longest argument, and the longest string.
    proto_max_bulk_len: u64 = 512 * MB, ["proto-max-bulk-len"], One(Size(MB));

    /// A folder with `tls.crt`, `tls.key` and `ca.crt`. With it, every port but `health-port` speaks only TLS,
    /// and so does the link to a primary. Renewed files are taken up within a second.
    tls_dir: String = String::new(), ["tls-dir"], TEXT, FIXED;
    /// With `tls-dir`: the name that a primary's certificate must have.
    tls_name: String = "localhost".into(), ["tls-name"], One(Host), FIXED;

    /// The default user's password.
    requirepass: String = String::new(), ["requirepass"], TEXT, OPERATOR;
    /// A file that is read at start-up for `requirepass`, less its final line break.
    requirepass_file: String = String::new(), ["requirepass-file"], TEXT, FIXED;
    /// A file of ACL users.
    aclfile: String = String::new(), ["aclfile"], TEXT, FIXED;
    /// An ACL user: a name, then rules as for `ACL SETUSER`.
    users: Vec<Vec<String>> = Vec::new(), ["user"], Users, FIXED | REPEATED;
    /// The most entries in `ACL LOG`.
    acllog_max_len: usize = 128, ["acllog-max-len"], LONG_COUNT;
    /// The channels that a new user may use: `allchannels` or `resetchannels`.
    acl_pubsub_default: ChannelDefault = ChannelDefault::ResetChannels, ["acl-pubsub-default"], CHOICE;
    /// A command and its new name; `""` takes it away.
    renamed_commands: Vec<(String, String)> = Vec::new(), ["rename-command"], Renames, FIXED | REPEATED;
    /// Who may run `DEBUG`: `no`, `yes` or `local`.
    enable_debug_command: Allowed = Allowed::No, ["enable-debug-command"], CHOICE, FIXED;
    /// Who may change protected directives: `no`, `yes` or `local`.
    enable_protected_configs: Allowed = Allowed::No, ["enable-protected-configs"], CHOICE, FIXED;

    /// Go on in the background.
    daemonize: bool = false, ["daemonize"], YES_NO, FIXED;
    /// A file that holds the process id while the node runs.
    pidfile: PathBuf = PathBuf::new(), ["pidfile"], TEXT, FIXED;
    /// `debug`, `verbose`, `notice`, `warning` or `nothing`.
    loglevel: LogLevel = LogLevel::Notice, ["loglevel"], CHOICE;
    /// The log's file; standard output when empty.
    logfile: PathBuf = PathBuf::new(), ["logfile"], TEXT, PROTECTED;

    /// The folder for data, and where other relative file names start.
    dir: PathBuf = ".".into(), ["dir"], TEXT, PROTECTED | OPERATOR;
    /// The snapshot's file name.
    dbfilename: PathBuf = "dump.rdb".into(), ["dbfilename"], One(FileName), PROTECTED;
    /// Pairs of seconds and writes: take a snapshot once both of a pair have passed. `""` for never.
    save: Vec<SavePoint> = SAVE_POINTS.into(), ["save"], SavePoints;
    /// Refuse writes while the last snapshot has failed.
    stop_writes_on_bgsave_error: bool = true, ["stop-writes-on-bgsave-error"], YES_NO;
    /// Compress long strings in snapshots.
    rdbcompression: bool = true, ["rdbcompression"], YES_NO;
    /// End snapshots with a checksum.
    rdbchecksum: bool = true, ["rdbchecksum"], YES_NO, FIXED;
    /// Keep an append-only log of writes.
    appendonly: bool = false, ["appendonly"], YES_NO, OPERATOR;
    /// When that log is forced to disk: `always`, `everysec` or `no`.
    appendfsync: Fsync = Fsync::EverySec, ["appendfsync"], CHOICE;
    /// How the names of that log's files begin.
    appendfilename: PathBuf = "appendonly.aof".into(), ["appendfilename"], One(FileName), FIXED;
    /// That log's folder, inside `dir`.
    appenddirname: PathBuf = "appendonlydir".into(), ["appenddirname"], One(FileName), FIXED;
    /// Cut a torn end off that log at start-up, rather than refuse to start.
    aof_load_truncated: bool = true, ["aof-load-truncated"], YES_NO;
    /// Compact that log once it has grown by this percentage; 0 for never.
    auto_aof_rewrite_percentage: u64 = 100, ["auto-aof-rewrite-percentage"], COUNT;
    /// The size below which that log is not compacted by itself.
    auto_aof_rewrite_min_size: u64 = 64 * MB, ["auto-aof-rewrite-min-size"], SIZE;

    /// The host and port to follow, or `no one`.
    replicaof: Option<(String, u16)> = None, ["replicaof", "slaveof"], Upstream, OPERATOR;
    /// The password that a replica gives its primary.
    masterauth: String = String::new(), ["masterauth", "primaryauth"], TEXT, OPERATOR;
    /// The user that a replica logs in as.
    masteruser: String = String::new(), ["masteruser", "primaryuser"], TEXT, OPERATOR;
    /// Answer reads while the link to the primary is down.
    replica_serve_stale_data: bool = true, ["replica-serve-stale-data", "slave-serve-stale-data"], YES_NO;
    /// Refuse writes from the clients of a replica.
    replica_read_only: bool = true, ["replica-read-only", "slave-read-only"], YES_NO, OPERATOR;
    /// Send snapshots straight to replicas, without a file.
    repl_diskless_sync: bool = true, ["repl-diskless-sync"], YES_NO;
    /// Seconds to wait for more replicas before such a transfer.
    repl_diskless_sync_delay: Duration = secs(5), ["repl-diskless-sync-delay"], SECONDS;
    /// Stop waiting once this many replicas have come; 0 waits out the delay.
    repl_diskless_sync_max_replicas: usize = 0, ["repl-diskless-sync-max-replicas"], COUNT;
    /// When a replica loads a snapshot without saving it first: `disabled`, `on-empty-db` or `swapdb`.
    repl_diskless_load: DisklessLoad = DisklessLoad::Disabled, ["repl-diskless-load"], CHOICE;
    /// Seconds between a primary's pings to its replicas.
    repl_ping_replica_period: Duration = secs(10), ["repl-ping-replica-period", "repl-ping-slave-period"],
        POSITIVE_SECONDS;
    /// Seconds of silence after which either side drops a replication link.
    repl_timeout: Duration = secs(60), ["repl-timeout"], POSITIVE_SECONDS;
    /// Let TCP gather the stream to replicas into fewer, later packets.
    repl_disable_tcp_nodelay: bool = false, ["repl-disable-tcp-nodelay"], YES_NO;
    /// How much of the stream is kept for replicas that come back.
    repl_backlog_size: u64 = MB, ["repl-backlog-size"], One(Size(1));
    /// Seconds without replicas after which a primary frees that backlog; 0 for never.
    repl_backlog_ttl: Duration = secs(3600), ["repl-backlog-ttl"], SECONDS;
    /// Sentinel promotes the replica with the lowest number, and never one with 0.
    replica_priority: u32 = 100, ["replica-priority", "slave-priority"], COUNT;
    /// Refuse writes with fewer good replicas than this.
    min_replicas_to_write: usize = 0, ["min-replicas-to-write", "min-slaves-to-write"], COUNT;
    /// A replica is good for this many seconds after it last acknowledged.
    min_replicas_max_lag: Duration = secs(10), ["min-replicas-max-lag", "min-slaves-max-lag"], SECONDS;
    /// The address that a replica tells its primary, in place of the one it connects from.
    replica_announce_ip: String = String::new(), ["replica-announce-ip", "slave-announce-ip"], One(Host),
        OPERATOR;
    /// The port that a replica tells its primary; 0 for `port`.
    replica_announce_port: u16 = 0, ["replica-announce-port", "slave-announce-port"], PORT, OPERATOR;
    /// Let Sentinel list this replica to clients.
    replica_announced: bool = true, ["replica-announced"], YES_NO;

    /// The memory above which keys are evicted or writes refused; 0 for no limit.
    maxmemory: u64 = 0, ["maxmemory"], SIZE;
    /// `noeviction`, `volatile-ttl`, or `allkeys-` or `volatile-` followed by `lru`, `lfu` or `random`.
    maxmemory_policy: MaxmemoryPolicy = MaxmemoryPolicy::NoEviction, ["maxmemory-policy"], CHOICE;
    /// How many keys are compared for each eviction.
    maxmemory_samples: usize = 5, ["maxmemory-samples"], One(Int(1, 64));
    /// The higher, the more uses it takes to raise a key's LFU counter.
    lfu_log_factor: u32 = 10, ["lfu-log-factor"], COUNT;
    /// Minutes for an LFU counter to fall by one; 0 for never.
    lfu_decay_time: Duration = secs(60), ["lfu-decay-time"], MINUTES;
    /// With `no`, a writable replica refuses its own clients' writes at `maxmemory`. A replica never evicts.
    replica_ignore_maxmemory: bool = true, ["replica-ignore-maxmemory", "slave-ignore-maxmemory"], YES_NO;
    /// The size above which a HyperLogLog takes its dense form.
    hll_sparse_max_bytes: u64 = 3000, ["hll-sparse-max-bytes"], SIZE;

    /// The keyspace notifications to send, as letters of `KEAg$lshzxetmn`.
    notify_keyspace_events: EventClasses = EventClasses::empty(), ["notify-keyspace-events"], One(EventLetters);
    /// Microseconds from which a command goes into `SLOWLOG`; -1 for never.
    slowlog_log_slower_than: Option<Duration> = Some(Duration::from_millis(10)),
        ["slowlog-log-slower-than", "commandlog-execution-slower-than"], One(MicrosOrNever);
    /// The most entries in `SLOWLOG`.
    slowlog_max_len: usize = 128, ["slowlog-max-len", "commandlog-slow-execution-max-len"], LONG_COUNT;
    /// Milliseconds from which `LATENCY` records an event; 0 for never.
    latency_monitor_threshold: Duration = Duration::ZERO, ["latency-monitor-threshold"], MILLISECONDS;
    /// Milliseconds that a script runs before other clients are answered `BUSY`.
    busy_reply_threshold: Duration = secs(5), ["busy-reply-threshold", "lua-time-limit"], MILLISECONDS;
    /// The most memory for the Lua interpreter of scripts, and as much again for that of functions.
    lua_memory_limit: u64 = 1024 * MB, ["lua-memory-limit"], One(Size(MB));
    /// The most keys remembered for client-side caching; 0 for no limit.
    tracking_table_max_keys: usize = 1_000_000, ["tracking-table-max-keys"], LONG_COUNT;

    /// The UID of the `ReplicatedStore` that this node belongs to. Setting it makes the node managed.
    store_uid: String = String::new(), ["store-uid"], TEXT, FIXED;
    /// Managed: the file with the credential that the operator must show.
    control_token_file: String = String::new(), ["control-token-file"], TEXT, FIXED;
    /// Managed: the port on which only the primary keeps clients.
    primary_port: u16 = 6380, ["primary-port"], PORT, FIXED;
    /// Managed: the port for the operator.
    control_port: u16 = 6381, ["control-port"], PORT, FIXED;
    /// Managed: the port for Sentinel clients; 0 for none.
    sentinel_port: u16 = 0, ["sentinel-port"], PORT, FIXED;
    /// Managed: the HTTP port for probes and metrics.
    health_port: u16 = 9121, ["health-port"], PORT, FIXED;
}

use standfast_test_harness::Peer::Redis82;

use super::check;

#[test]
fn messages_reach_channels_patterns_and_shard_channels() {
    let dialogue = "UNSUBSCRIBE; SUNSUBSCRIBE x; SUBSCRIBE news sport news; PSUBSCRIBE n*; c: SSUBSCRIBE news
        c: PSUBSCRIBE n*; b: PUBLISH news 1; b: SPUBLISH news 2; b: PUBLISH none 3; b: PUBLISH other 4
        b: PUBSUB CHANNELS s*; b: PUBSUB SHARDCHANNELS; b: PUBSUB NUMSUB news x; b: PUBSUB SHARDNUMSUB news
        b: PUBSUB NUMPAT; b: PUBSUB NUMSUB; b: PUBSUB CHANNELS a b; b: PUBSUB NOSUCH
        UNSUBSCRIBE sport x; UNSUBSCRIBE; b: PUBLISH news 5; PUNSUBSCRIBE; c: SUNSUBSCRIBE; b: PUBSUB CHANNELS
        b: MULTI; b: PUBLISH news 6; b: PUBLISH news 7; b: EXEC; b: MULTI; b: SSUBSCRIBE x; b: EXEC";
    check(Redis82, "", dialogue);
}

#[test]
fn only_a_resp3_subscriber_may_run_other_commands() {
    let dialogue = "SUBSCRIBE news; GET k; CLIENT GETNAME; PING; PING a b; PUBLISH news own; RESET; GET k
        b: PUBLISH news 1";
    check(Redis82, "", dialogue);
}

#[test]
fn keyspace_notifications_follow_their_classes() {
    let changes = "SET k v EX 100; APPEND k w; GET none; RENAME k j; PERSIST j; COPY j k; MOVE k 1; INCR n
        SETBIT b 1 1; PFADD h a; XADD s 1 a b; XGROUP CREATE s g 0; XTRIM s MAXLEN 0; EXPIRE j -1; DEL n b
        RPUSH l a b; LMOVE l m LEFT LEFT; LPOP l; SADD p a; SMOVE p q a; SPOP q; HSET f a 1; HINCRBY f a 1; HDEL f a
        ZADD z 1 a; ZUNIONSTORE y 1 z; ZPOPMIN z; FLUSHALL;";
    let rounds = ["KEA", "Kg", "E$", "Et", "El", "Es", "Kh", "Kz", "Em", "Kn", "A"]
        .map(|classes| format!("CONFIG SET notify-keyspace-events {classes}; {changes}"));
    check(Redis82, "", &format!("b: PSUBSCRIBE __key*; {}", rounds.concat()));
}

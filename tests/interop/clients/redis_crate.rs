use std::collections::HashMap;

use redis::streams::StreamInfoStreamReply;
use redis::{Client, Commands, RedisResult, Script};
use standfast_test_harness::node;

#[test]
fn the_redis_crate_works() -> RedisResult<()> {
    for protocol in ["resp2", "resp3"] {
        let server = node!().start("--user app on >secret +@all ~* &*");
        let client =
            Client::open(format!("redis://app:secret@127.0.0.1:{}/3?protocol={protocol}", server.port()))?;
        let (mut connection, mut other) = (client.get_connection()?, client.get_connection()?);

        let () = connection.hset_multiple("hash", &[("a", 1), ("b", 2)])?;
        let hash: HashMap<String, i32> = connection.hgetall("hash")?;
        assert_eq!(hash, [("a".into(), 1), ("b".into(), 2)].into());
        let () = connection.zadd("ranking", "low", 1.5)?;
        let ranking: Vec<(String, f64)> = connection.zrange_withscores("ranking", 0, -1)?;
        assert_eq!(ranking, [("low".into(), 1.5)]);
        let id: String = connection.xadd("stream", "*", &[("a", 1)])?;
        let stream: StreamInfoStreamReply = connection.xinfo_stream("stream")?;
        assert_eq!(stream.last_generated_id, id);
        assert_eq!(connection.scan::<String>()?.collect::<RedisResult<Vec<_>>>()?.len(), 3);

        let (count,): (i32,) = redis::transaction(&mut connection, &["count"], |connection, pipe| {
            pipe.set("count", 1).ignore().incr("count", 1).query(connection)
        })?;
        assert_eq!(count, 2);
        let add = Script::new("return redis.call('incrby', KEYS[1], ARGV[1])");
        assert_eq!(add.key("count").arg(3).invoke::<i32>(&mut connection)?, 5);

        let mut subscriber = other.as_pubsub();
        subscriber.subscribe("news")?;
        let () = connection.publish("news", "hello")?;
        assert_eq!(subscriber.get_message()?.get_payload::<String>()?, "hello");
    }
    Ok(())
}

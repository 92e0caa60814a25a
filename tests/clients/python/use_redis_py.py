"""Uses redis-py as an application does. Arguments: the node's port, and the protocol version."""

import asyncio
import sys
import time
from typing import Any

import redis
import redis.asyncio
from redis.cache import CacheConfig

PORT, PROTOCOL = int(sys.argv[1]), int(sys.argv[2])
OPTIONS: dict[str, Any] = {"host": "127.0.0.1", "port": PORT, "protocol": PROTOCOL, "decode_responses": True}
PATIENCE_SECONDS = 60


def data_types(client: redis.Redis) -> None:
    assert client.set("text", "a", ex=1000) and client.append("text", "b") == 2
    assert client.getex("text", persist=True) == "ab" and client.ttl("text") == -1
    client.hset("hash", mapping={"a": 1, "b": 2})
    assert client.hgetall("hash") == {"a": "1", "b": "2"}
    client.zadd("ranking", {"low": 1.5, "high": 2})
    assert client.zscore("ranking", "low") == 1.5 and client.zrange("ranking", 0, 0, desc=True) == ["high"]
    client.sadd("set", *range(300))
    assert len(set(client.sscan_iter("set"))) == 300
    assert sorted(client.scan_iter("*t")) == ["set", "text"]
    client.xgroup_create("stream", "group", mkstream=True)
    entry = client.xadd("stream", {"a": "1"})
    assert client.xreadgroup("group", "consumer", {"stream": ">"})
    assert client.xpending("stream", "group")["pending"] == 1 and client.xack("stream", "group", entry) == 1


def transactions_scripts_and_locks(client: redis.Redis) -> None:
    with client.pipeline() as transaction:
        transaction.watch("count")
        client.set("count", 1)
        transaction.multi()
        transaction.incr("count")
        try:
            transaction.execute()
            raise AssertionError("WATCH missed a change")
        except redis.WatchError:
            pass
    add = client.register_script("return redis.call('incrby', KEYS[1], ARGV[1])")
    assert add(keys=["count"], args=[2]) == 3
    client.script_flush()
    assert add(keys=["count"], args=[2]) == 5
    with client.lock("lock", timeout=1000) as lock:
        assert lock.extend(10) and not client.lock("lock").acquire(blocking=False)
    assert not client.exists("lock")


def messages(client: redis.Redis) -> None:
    subscriber = client.pubsub()
    subscriber.psubscribe("news.*")
    heard = subscriber.listen()
    assert next(heard)["type"] == "psubscribe"
    assert client.publish("news.today", "hello") == 1
    assert next(heard)["data"] == "hello"
    subscriber.close()


def administration(client: redis.Redis) -> None:
    """The library parses each of these replies."""
    assert client.info()["redis_mode"] == "standalone" and client.config_get("databases") == {
        "databases": "16"
    }
    assert str(client.client_info()["lib-name"]).startswith("redis-py") and client.client_list()
    assert client.command()["get"]["arity"] == 2 and client.memory_stats()["keys.count"] > 0
    client.acl_setuser("reader", enabled=True, passwords=["+secret"], commands=["+get"], keys=["text"])
    assert (client.acl_getuser("reader") or {})["keys"] == ["~text"]
    reader = redis.Redis(**OPTIONS, username="reader", password="secret")
    assert reader.get("text") == "ab"
    try:
        reader.get("count")
        raise AssertionError("the user read a key that is not its own")
    except redis.exceptions.NoPermissionError:
        assert client.acl_log(1)[0]["object"] == "count"


def client_side_cache(client: redis.Redis) -> None:
    caching = redis.Redis(**OPTIONS, cache_config=CacheConfig())
    assert caching.get("text") == "ab"
    client.set("text", "new")
    deadline = time.monotonic() + PATIENCE_SECONDS
    while caching.get("text") != "new":
        assert time.monotonic() < deadline, "the cache was not invalidated"


async def blocking_with_asyncio() -> None:
    async with redis.asyncio.Redis(**OPTIONS) as client:
        popped, _ = await asyncio.gather(client.blpop(["queue"]), client.rpush("queue", "job"))
        assert popped and list(popped) == ["queue", "job"]


def main() -> None:
    client = redis.Redis(**OPTIONS)
    data_types(client)
    transactions_scripts_and_locks(client)
    messages(client)
    administration(client)
    if PROTOCOL == 3:
        client_side_cache(client)
    asyncio.run(blocking_with_asyncio())


if __name__ == "__main__":
    main()

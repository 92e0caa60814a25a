"""Counts through redis-py's Sentinel client until a second primary has taken a write.

Arguments: a Sentinel's host and port, and the store's password.
"""

import sys
import time

from redis.exceptions import RedisError
from redis.sentinel import Sentinel


def main(host: str, port: str, password: str) -> None:
    sentinel = Sentinel([(host, int(port))])
    client = sentinel.master_for("cache", password=password)
    primaries: set[str] = set()
    while len(primaries) < 2:
        try:
            count, info = client.pipeline().incr("counter").info("server").execute()
            print(count)
            primaries.add(info["run_id"])
            client.sadd("writers", "redis-py")
        except RedisError as error:
            print(error, file=sys.stderr)
        time.sleep(0.05)


if __name__ == "__main__":
    main(*sys.argv[1:])

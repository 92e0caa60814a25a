package main

import (
	"fmt"
	"log"
	"net"
	"time"

	"github.com/redis/go-redis/v9"
)

// Counts through go-redis's Sentinel client until a second primary has taken a write.
func countThroughSentinel(host, port, password string) {
	client := redis.NewFailoverClient(&redis.FailoverOptions{
		MasterName:    "cache",
		SentinelAddrs: []string{net.JoinHostPort(host, port)},
		Password:      password,
	})
	primaries := map[string]bool{}
	for len(primaries) < 2 {
		transaction := client.TxPipeline()
		count, info := transaction.Incr(ctx, "counter"), transaction.InfoMap(ctx, "server")
		if _, err := transaction.Exec(ctx); err != nil {
			log.Print(err)
		} else {
			fmt.Println(count.Val())
			primaries[info.Item("Server", "run_id")] = true
			client.SAdd(ctx, "writers", "go-redis")
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// Uses go-redis as an application does. Arguments: the node's port, and the protocol version.
// Or: "sentinel", a Sentinel's host and port, and the store's password.
package main

import (
	"context"
	"errors"
	"log"
	"os"
	"reflect"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func expect[T any](got, want T) {
	if !reflect.DeepEqual(got, want) {
		log.Panicf("got %v, want %v", got, want)
	}
}

func main() {
	if os.Args[1] == "sentinel" {
		countThroughSentinel(os.Args[2], os.Args[3], os.Args[4])
		return
	}
	client := redis.NewClient(&redis.Options{
		Addr:        "127.0.0.1:" + os.Args[1],
		Protocol:    must(strconv.Atoi(os.Args[2])),
		ClientName:  "go",
		ReadTimeout: time.Minute,
	})
	dataTypes(client)
	transactionsAndScripts(client)
	messages(client)
	administration(client)
}

func dataTypes(client *redis.Client) {
	expect(errors.Is(client.Get(ctx, "none").Err(), redis.Nil), true)
	must(client.HSet(ctx, "hash", "a", 1).Result())
	expect(must(client.HGetAll(ctx, "hash").Result()), map[string]string{"a": "1"})
	ranking := []redis.Z{{Score: 1.5, Member: "low"}, {Score: 2, Member: "high"}}
	must(client.ZAdd(ctx, "ranking", ranking...).Result())
	expect(must(client.ZRangeWithScores(ctx, "ranking", 0, -1).Result()), ranking)

	must(client.XGroupCreateMkStream(ctx, "stream", "group", "$").Result())
	id := must(client.XAdd(ctx, &redis.XAddArgs{Stream: "stream", Values: []string{"a", "1"}}).Result())
	read := &redis.XReadGroupArgs{Group: "group", Consumer: "go", Streams: []string{"stream", ">"}}
	expect(must(client.XReadGroup(ctx, read).Result())[0].Messages[0].ID, id)
	expect(must(client.XInfoStreamFull(ctx, "stream", 0).Result()).Groups[0].PelCount, 1)
}

func transactionsAndScripts(client *redis.Client) {
	overtaken := client.Watch(ctx, func(tx *redis.Tx) error {
		must(client.Set(ctx, "count", 1, time.Hour).Result())
		_, err := tx.TxPipelined(ctx, func(pipe redis.Pipeliner) error { return pipe.Incr(ctx, "count").Err() })
		return err
	}, "count")
	expect(errors.Is(overtaken, redis.TxFailedErr), true)

	add := redis.NewScript("return redis.call('incrby', KEYS[1], ARGV[1])")
	expect(must(add.Run(ctx, client, []string{"count"}, 2).Int()), 3)
	must(client.FunctionLoad(ctx, "#!lua name=lib\nredis.register_function('one', function() return 1 end)").Result())
	expect(must(client.FCall(ctx, "one", nil).Int()), 1)
	expect(must(client.FunctionList(ctx, redis.FunctionListQuery{}).Result())[0].Functions[0].Name, "one")
}

func messages(client *redis.Client) {
	subscriber := client.Subscribe(ctx, "news")
	must(subscriber.Receive(ctx))
	expect(must(client.Publish(ctx, "news", "hello").Result()), 1)
	expect(must(subscriber.ReceiveMessage(ctx)).Payload, "hello")
}

// The library parses each of these replies strictly.
func administration(client *redis.Client) {
	expect(must(client.ClientInfo(ctx).Result()).Name, "go")
	expect(must(client.Command(ctx).Result())["get"].ReadOnly, true)
	expect(client.Do(ctx, "AUTH", "nobody", "wrong").Err() != nil, true)
	expect(must(client.ACLLog(ctx, 1).Result())[0].Username, "nobody")
	must(client.ConfigSet(ctx, "slowlog-log-slower-than", "0").Result())
	must(client.Ping(ctx).Result())
	expect(len(must(client.SlowLogGet(ctx, 1).Result())), 1)
}

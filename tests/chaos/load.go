package main

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"sync"
	"time"

	"github.com/gomodule/redigo/redis"
)

const (
	defaultDownAfter = 2 * time.Second
	// Twice downAfter, and short of the five seconds after which other clients are told BUSY.
	slowCommandLength = 4 * time.Second
	slowCommandEvery  = 10 * time.Second

	slowScript = `local function now() local time = redis.call('TIME') return time[1] + time[2] / 1e6 end
		local finish = now() + ARGV[1]
		while now() < finish do end
		return redis.call('INCR', KEYS[1])`
)

// runLoad saturates all the stores at once, and counts their failovers.
func runLoad(names []string, length time.Duration) error {
	stores, err := openStores(names, defaultDownAfter)
	if err != nil {
		return err
	}
	defer closeStores(stores)
	fmt.Println("\n| Store | Full load for | Commands | Slow scripts | Failovers | Writes checked | Lost | Load average |")
	fmt.Println("|---|---|---|---|---|---|---|---|")
	return each(stores, func(_ int, store *Store) error { return saturate(store, length) })
}

func saturate(store *Store, length time.Duration) error {
	var history History
	stop := startClients(&history, 0,
		Client{probe, controlHost, store.throughService, []Kind{Transaction}, 20 * time.Millisecond, time.Minute})
	ctx, cancel := context.WithTimeout(context.Background(), length)
	defer cancel()
	var loads sync.WaitGroup
	loads.Go(func() { flood(ctx, store) })
	slowScripts := stall(ctx, store)
	loads.Wait()
	load := loadAverage()
	stop()

	if err := store.settle(); err != nil {
		return err
	}
	if err := audit(store, &history); err != nil {
		return err
	}
	info, err := redis.String(ask(store.throughService, "INFO", "stats"))
	if err != nil {
		return err
	}
	ops := history.all()
	fmt.Printf("| %s | %s | %s | %d | %d | %d | %d | %s |\n", store.Name, length, infoField(info, "total_commands_processed"),
		slowScripts, len(terms(ops))-1, countOf(ops, isAcknowledgedPush), lostWrites(ops), load)
	return nil
}

// flood keeps redis-benchmark going. It ends at any error, and then starts again at the present primary.
func flood(ctx context.Context, store *Store) {
	for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		address, _ := store.primaryAddress(controlHost, adminTimeout)
		if host, port, err := net.SplitHostPort(address); err == nil {
			_ = exec.CommandContext(ctx, "redis-benchmark", "-h", host, "-p", port, "-a", password,
				"-t", "set,get", "-c", "50", "-P", "16", "-r", "100000", "-d", "100", "-n", "200000", "-l", "-q").Run()
		}
	}
}

// stall runs a script that holds the whole store up, again and again. It returns how many finished.
func stall(ctx context.Context, store *Store) (finished int) {
	for ticks := time.Tick(slowCommandEvery); ; {
		select {
		case <-ctx.Done():
			return finished
		case <-ticks:
		}
		if conn, err := store.throughService(controlHost, time.Minute); err == nil {
			if _, err := conn.Do("EVAL", slowScript, 1, "slow", slowCommandLength.Seconds()); err == nil {
				finished++
			}
			conn.Close()
		}
	}
}

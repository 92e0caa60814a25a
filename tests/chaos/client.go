package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

// Client sends one operation at a time, and connects anew after any failure.
type Client struct {
	Name, Host string
	Door       Door
	Kinds      []Kind
	// Pause comes before each operation and each new connection.
	Pause   time.Duration
	Timeout time.Duration
}

// startClients returns a function that stops them.
func startClients(history *History, seed uint64, clients ...Client) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for i, client := range clients {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		running.Go(func() {
			for ctx.Err() == nil {
				client.converse(ctx, history, random)
				time.Sleep(client.Pause)
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
	}
}

func (c Client) converse(ctx context.Context, history *History, random *rand.Rand) {
	conn, err := c.Door(c.Host, c.Timeout)
	if err != nil {
		return
	}
	defer conn.Close()
	for ctx.Err() == nil {
		kind := c.Kinds[random.IntN(len(c.Kinds))]
		op := perform(conn, c.Name, kind, kind.key())
		history.add(op)
		if op.Outcome != Acknowledged {
			return
		}
		time.Sleep(c.Pause)
	}
}

// audit ends a history with a look at each queue.
func audit(store *Store, history *History) error {
	pending := map[string]bool{}
	for _, op := range history.all() {
		if !op.Kind.isOnLock() {
			pending[op.Key] = true
		}
	}
	return await(patience, func() error {
		conn, err := store.throughService(controlHost, adminTimeout)
		if err != nil {
			return err
		}
		defer conn.Close()
		for key := range pending {
			op := perform(conn, "auditor", Audit, key)
			if op.Outcome != Acknowledged {
				return fmt.Errorf("cannot audit %s of %s: %s", key, store.Name, op.Error)
			}
			history.add(op)
			delete(pending, key)
		}
		return nil
	})
}

package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gomodule/redigo/redis"
)

// Kind is a kind of operation. Most work on a queue, which is two lists: waiting tokens and taken ones.
// No token ever leaves both, so a last look shows every write that survived.
type Kind string

const (
	// Push appends to the waiting list, and replies with its length.
	Push Kind = "push"
	// Take blocks until it can move the first waiting token to the taken list.
	Take Kind = "take"
	// Script pushes, and replies as Audit does.
	Script Kind = "script"
	// Transaction appends to both lists, and replies with their lengths.
	Transaction Kind = "transaction"
	// Read replies with the taken list.
	Read Kind = "read"
	// Audit replies with the waiting list, a zero, and the taken list.
	Audit Kind = "audit"
	// Lock takes a lock that expires, or replies with its holder.
	Lock Kind = "lock"
	// Holder replies with the lock's holder, if it has one.
	Holder Kind = "holder"
)

// Takes outnumber the pushes, so that they often have to block.
var (
	writes         = []Kind{Push, Script, Transaction, Take, Take, Take, Take, Lock}
	readsAndWrites = append([]Kind{Read, Read, Holder}, writes...)
)

const (
	lockLifetime = 300 * time.Millisecond
	blockFor     = 100 * time.Millisecond
	// Fresh keys keep each search for a linearization small.
	keyLifetime = 2 * time.Second

	auditScript = `local reply = redis.call('LRANGE', KEYS[1], 0, -1)
		table.insert(reply, 0)
		for _, token in ipairs(redis.call('LRANGE', KEYS[2], 0, -1)) do table.insert(reply, token) end
		return reply`
	pushScript = `redis.call('RPUSH', KEYS[1], ARGV[1]) ` + auditScript
)

// The errors that mean that nothing was changed.
var refusals = []string{"READONLY", "LOADING", "MASTERDOWN", "NOREPLICAS", "EXECABORT"}

func (k Kind) isOnLock() bool { return k == Lock || k == Holder }

func (k Kind) pushes() bool { return k == Push || k == Script || k == Transaction }

func (k Kind) showsTokens() bool { return k != Push && k != Transaction }

func (k Kind) key() string {
	if k.isOnLock() {
		return fmt.Sprintf("lock:%d", now()/keyLifetime)
	}
	return fmt.Sprintf("queue:%d", now()/keyLifetime)
}

// perform runs one operation, and returns what became of it.
func perform(conn redis.Conn, client string, kind Kind, key string) Op {
	op := Op{Client: client, Kind: kind, Key: key, Token: tokens.Add(1), Call: now(), Outcome: Acknowledged}
	reply, err := send(conn, &op)
	op.Return = now()
	if err == nil {
		op.Reply, err = numbers(reply)
	}
	if err != nil {
		op.Outcome, op.Error = outcomeOf(err), err.Error()
	}
	return op
}

func send(conn redis.Conn, op *Op) (any, error) {
	waiting, taken := op.Key+":waiting", op.Key+":taken"
	switch op.Kind {
	case Push:
		return conn.Do("RPUSH", waiting, op.Token)
	case Take:
		return conn.Do("BLMOVE", waiting, taken, "LEFT", "RIGHT", blockFor.Seconds())
	case Script:
		return conn.Do("EVAL", pushScript, 2, waiting, taken, op.Token)
	case Transaction:
		return transact(conn, op, waiting, taken)
	case Read:
		return conn.Do("LRANGE", taken, 0, -1)
	case Audit:
		return conn.Do("EVAL", auditScript, 2, waiting, taken)
	case Lock:
		return conn.Do("SET", op.Key, op.Token, "NX", "GET", "PX", lockLifetime.Milliseconds())
	case Holder:
		return conn.Do("GET", op.Key)
	}
	panic("no command for " + op.Kind)
}

func transact(conn redis.Conn, op *Op, waiting, taken string) (any, error) {
	err := errors.Join(
		conn.Send("MULTI"),
		conn.Send("RPUSH", waiting, op.Token),
		conn.Send("RPUSH", taken, op.Token),
		conn.Send("INFO", "server", "replication"),
	)
	if err != nil {
		return nil, err
	}
	replies, err := redis.Values(conn.Do("EXEC"))
	if err != nil {
		return nil, err
	}
	var info string
	if _, err := redis.Scan(replies, nil, nil, &info); err != nil {
		return nil, err
	}
	// Each promotion starts a new replication id.
	op.Writer = infoField(info, "run_id") + "/" + infoField(info, "master_replid")
	return replies[:2], nil
}

func numbers(reply any) ([]int64, error) {
	switch reply.(type) {
	case nil:
		return nil, nil
	case []any:
		return redis.Int64s(reply, nil)
	}
	return redis.Int64s([]any{reply}, nil)
}

func outcomeOf(err error) Outcome {
	if reply, isReply := errors.AsType[redis.Error](err); isReply {
		for _, code := range refusals {
			if strings.HasPrefix(string(reply), code) {
				return Refused
			}
		}
	}
	return Unknown
}

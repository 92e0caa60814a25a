package main

import (
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

// inTurn makes a history in which each operation ends before the next begins, 200 ms later.
// An operation's token is its place, from 1.
func inTurn(ops ...Op) []Op {
	for i := range ops {
		ops[i].Token = int64(i + 1)
		ops[i].Call = time.Duration(i) * 200 * time.Millisecond
		ops[i].Return = ops[i].Call + time.Millisecond
	}
	return ops
}

func ok(kind Kind, reply ...int64) Op { return Op{Kind: kind, Outcome: Acknowledged, Reply: reply} }

func unknown(kind Kind) Op { return Op{Kind: kind, Outcome: Unknown} }

func TestPossibleHistoriesPass(t *testing.T) {
	for name, ops := range map[string][]Op{
		"every kind":                 inTurn(ok(Take), ok(Push, 1), ok(Transaction, 2, 1), ok(Take, 2), ok(Read, 3, 2), ok(Script, 3, 6, 0, 3, 2)),
		"an unanswered write lost":   inTurn(unknown(Push), ok(Push, 1), ok(Audit, 2, 0)),
		"an unanswered write, late":  inTurn(unknown(Push), ok(Push, 1), ok(Audit, 2, 1, 0)),
		"an unanswered take":         inTurn(ok(Push, 1), unknown(Take), ok(Audit, 0, 1)),
		"two of three unanswered":    inTurn(ok(Push, 1), unknown(Take), ok(Push, 1), unknown(Take), unknown(Take), ok(Push, 1), ok(Audit, 6, 0, 1, 3)),
		"a lock that expires":        inTurn(ok(Lock), ok(Lock, 1), ok(Holder), ok(Lock)),
		"an unanswered lock, if any": inTurn(unknown(Lock), ok(Holder), ok(Holder, 1)),
	} {
		if verdict, _ := linearizable(ops); verdict != porcupine.Ok {
			t.Errorf("%s: %s", name, verdict)
		}
	}
}

func TestImpossibleHistoriesAreFlagged(t *testing.T) {
	for name, ops := range map[string][]Op{
		"a lost write":              inTurn(ok(Push, 1), ok(Audit, 0)),
		"a stale read":              inTurn(ok(Transaction, 1, 1), ok(Read), ok(Audit, 1, 0, 1)),
		"a read that is taken back": inTurn(unknown(Transaction), ok(Read, 1), ok(Audit, 0)),
		"half a transaction":        inTurn(unknown(Transaction), ok(Audit, 1, 0)),
		"a token taken twice":       inTurn(ok(Push, 1), ok(Take, 1), ok(Take, 1)),
		"a refused write applied":   inTurn(Op{Kind: Push, Outcome: Refused}, ok(Audit, 1, 0)),
		"a lock granted twice":      inTurn(ok(Lock), ok(Lock)),
		"a lock that outlives":      inTurn(ok(Lock), ok(Holder, 1), ok(Holder, 1)),
	} {
		if verdict, _ := linearizable(ops); verdict != porcupine.Illegal {
			t.Errorf("%s: %s", name, verdict)
		}
	}
}

func TestOnlyAcknowledgedWritesCountAsLost(t *testing.T) {
	if lost := lostWrites(inTurn(ok(Push, 1), unknown(Push), ok(Push, 2), ok(Audit, 0, 3))); lost != 1 {
		t.Errorf("%d were lost", lost)
	}
}

func TestPrimariesMayFollowEachOtherButNotAlternate(t *testing.T) {
	for writers, expected := range map[string]int{"aabbc": 0, "aba": 1, "abcab": 3} {
		var ops []Op
		for _, writer := range writers {
			ops = append(ops, Op{Kind: Transaction, Outcome: Acknowledged, Writer: string(writer)})
		}
		if pairs := twoWriters(terms(inTurn(ops...))); pairs != expected {
			t.Errorf("%s: %d pairs", writers, pairs)
		}
	}
}

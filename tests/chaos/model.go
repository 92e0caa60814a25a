package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

const (
	never = time.Duration(math.MaxInt64 / 2)
	// Servers count deadlines in whole milliseconds, by the time of day.
	clockSlack = 20 * time.Millisecond
)

// state is one queue or one lock, as a single server that never fails would hold it.
type state struct {
	waiting, taken []int64
	// The token of the last operation of either sort.
	lastPush, lastBlindTake int64
	holder                  int64
	// The lock expires at some moment between these.
	earliest, latest time.Duration
}

// An operation's reply is part of its input. Its output is the token of its predecessor, where that is known.
var model = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(current, input, predecessor any) (bool, any) {
		before, op := current.(state), input.(Op)
		if op.Kind.isOnLock() {
			return before.stepLock(op)
		}
		after, reply := before.stepQueue(op)
		inOrder := true
		if op.isBlindTake() {
			inOrder, after.lastBlindTake = predecessor == before.lastBlindTake, op.Token
		} else if op.Kind.pushes() {
			inOrder, after.lastPush = predecessor == nil || predecessor == before.lastPush, op.Token
		}
		return inOrder && (op.Outcome == Unknown || slices.Equal(reply, op.Reply)), after
	},
	Equal: func(a, b any) bool {
		x, y := a.(state), b.(state)
		return x.holder == y.holder && x.lastPush == y.lastPush && x.lastBlindTake == y.lastBlindTake &&
			slices.Equal(x.waiting, y.waiting) && slices.Equal(x.taken, y.taken)
	},
	DescribeOperation: func(input, _ any) string {
		op := input.(Op)
		return fmt.Sprintf("%s: %s %d, %s %v", op.Client, op.Kind, op.Token, op.Outcome, op.Reply)
	},
}

func (op Op) isBlindTake() bool { return op.Kind == Take && op.Outcome == Unknown }

func (s state) stepQueue(op Op) (state, []int64) {
	if op.Kind.pushes() {
		s.waiting = append(slices.Clip(s.waiting), op.Token)
	}
	switch op.Kind {
	case Push:
		return s, []int64{int64(len(s.waiting))}
	case Transaction:
		s.taken = append(slices.Clip(s.taken), op.Token)
		return s, []int64{int64(len(s.waiting)), int64(len(s.taken))}
	case Take:
		first := s.waiting[:min(1, len(s.waiting))]
		s.waiting, s.taken = s.waiting[len(first):], slices.Concat(s.taken, first)
		return s, first
	case Read:
		return s, s.taken
	}
	return s, slices.Concat(s.waiting, []int64{0}, s.taken)
}

func (s state) stepLock(op Op) (bool, state) {
	if len(op.Reply) > 0 {
		return op.Reply[0] == s.holder && op.Call <= s.latest, s
	}
	isFree := s.holder == 0 || op.Return >= s.earliest
	if op.Kind == Holder {
		return isFree, state{}
	}
	return isFree, state{
		holder:   op.Token,
		earliest: op.Call + lockLifetime - clockSlack,
		latest:   op.Return + lockLifetime + clockSlack,
	}
}

// predecessors spares the search the orders that cannot work or make no difference. The audit shows in
// which order the pushes came, and unanswered takes are all alike, so they may come in the order of their calls.
func predecessors(ops []Op) map[int64]any {
	result := map[int64]any{}
	var lastBlindTake int64
	for _, op := range slices.SortedFunc(slices.Values(ops), func(a, b Op) int { return cmp.Compare(a.Call, b.Call) }) {
		if op.isBlindTake() {
			result[op.Token], lastBlindTake = lastBlindTake, op.Token
		} else if op.Kind == Audit {
			zero := slices.Index(op.Reply, 0)
			all, last := slices.Concat(op.Reply[zero+1:], op.Reply[:zero]), int64(0)
			for i, token := range all {
				// A transaction's token comes twice, and only the later one went through the waiting list.
				if !slices.Contains(all[i+1:], token) {
					result[token], last = last, token
				}
			}
		}
	}
	return result
}

// operations turns the history of one key into porcupine's terms.
//
// An unanswered operation stays open for ever, and each one doubles the search. So those are left out that
// cannot matter: reads, and writes whose token no reply shows, the audit included.
func operations(ops []Op) []porcupine.Operation {
	shown := map[int64]bool{}
	for _, op := range ops {
		if op.Kind.showsTokens() {
			for _, token := range op.Reply {
				shown[token] = true
			}
		}
	}
	var result []porcupine.Operation
	clients, predecessor := map[string]int{}, predecessors(ops)
	for _, op := range ops {
		switch {
		case op.Outcome == Acknowledged:
		case op.isBlindTake() || (op.Outcome == Unknown && shown[op.Token]):
			op.Return = never
		default:
			continue
		}
		if _, known := clients[op.Client]; !known {
			clients[op.Client] = len(clients)
		}
		result = append(result, porcupine.Operation{
			ClientId: clients[op.Client], Input: op, Output: predecessor[op.Token], Call: int64(op.Call), Return: int64(op.Return),
		})
	}
	return result
}

package main

import (
	"maps"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// The search on one key takes milliseconds, unless it finds nothing.
const searchLimit = time.Minute

func countOf(ops []Op, matches func(Op) bool) (count int) {
	for _, op := range ops {
		if matches(op) {
			count++
		}
	}
	return count
}

func isAcknowledgedPush(op Op) bool { return op.Outcome == Acknowledged && op.Kind.pushes() }

// lostWrites counts the acknowledged writes that the audit does not show.
func lostWrites(ops []Op) int {
	kept := map[int64]bool{}
	for _, op := range ops {
		if op.Kind == Audit {
			for _, token := range op.Reply {
				kept[token] = true
			}
		}
	}
	return countOf(ops, func(op Op) bool { return isAcknowledgedPush(op) && !kept[op.Token] })
}

// term is the time in which one primary surely acknowledged writes: from its first reply to its last call.
type term struct{ firstReturn, lastCall time.Duration }

func terms(ops []Op) []term {
	byWriter := map[string]term{}
	for _, op := range ops {
		if op.Outcome != Acknowledged || op.Writer == "" {
			continue
		}
		known, found := byWriter[op.Writer]
		if !found {
			known.firstReturn = never
		}
		byWriter[op.Writer] = term{min(known.firstReturn, op.Return), max(known.lastCall, op.Call)}
	}
	return slices.Collect(maps.Values(byWriter))
}

// twoWriters counts the pairs of primaries of which each took a write after the other had acknowledged one.
func twoWriters(terms []term) (pairs int) {
	for i, a := range terms {
		for _, b := range terms[:i] {
			if a.firstReturn < b.lastCall && b.firstReturn < a.lastCall {
				pairs++
			}
		}
	}
	return pairs
}

// linearizable stops at the first key that is not, and returns its operations.
func linearizable(ops []Op) (porcupine.CheckResult, []porcupine.Operation) {
	byKey := map[string][]Op{}
	for _, op := range ops {
		byKey[op.Key] = append(byKey[op.Key], op)
	}
	verdict := porcupine.Ok
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		history := operations(byKey[key])
		switch porcupine.CheckOperationsTimeout(model, history, searchLimit) {
		case porcupine.Illegal:
			return porcupine.Illegal, history
		case porcupine.Unknown:
			verdict = porcupine.Unknown
		case porcupine.Ok:
		}
	}
	return verdict, nil
}

// draw writes a page that shows how far a history can be linearized.
func draw(history []porcupine.Operation, path string) error {
	_, attempts := porcupine.CheckOperationsVerbose(model, history, searchLimit)
	return porcupine.VisualizePath(model, attempts, path)
}

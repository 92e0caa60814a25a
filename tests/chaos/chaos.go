package main

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"
)

// The least that Standfast allows, which makes for the most failovers.
const shortDownAfter = time.Second

// subject is a store under test.
type subject struct {
	*Store
	history History
	deck    deck
	faults  int
}

// blow is a fault that is about to be inflicted.
type blow struct {
	fault  Fault
	strike Strike
	delay  time.Duration
}

func runChaos(names []string, seed uint64, rounds int, out string) error {
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	log.Printf("seed %d: %d rounds on %s", seed, rounds, strings.Join(names, ", "))
	stores, err := openStores(names, shortDownAfter)
	if err != nil {
		return err
	}
	var subjects []*subject
	var stops []func()
	for _, store := range stores {
		subject := &subject{Store: store, deck: deck{faults: storeFaults(store.Shape)}}
		subjects = append(subjects, subject)
		stops = append(stops, startClients(&subject.history, seed, clientsOf(store)...))
	}
	err = torment(subjects, rounds, rand.New(rand.NewPCG(seed, 0)))
	for _, stop := range stops {
		stop()
	}
	err = errors.Join(err, each(subjects, func(_ int, subject *subject) error { return subject.judge(out) }))
	// After a failure the stores stay, to be looked at.
	if err == nil {
		closeStores(stores)
	}
	return err
}

// clientsOf puts clients on every host. A replica may be stale, so those that can reach one only write.
func clientsOf(store *Store) (clients []Client) {
	anyRole, primaryOnly := store.ports()
	for _, host := range append([]string{controlHost}, workers...) {
		add := func(way string, door Door, kinds []Kind) {
			clients = append(clients, Client{host + " " + way, host, door, kinds, 30 * time.Millisecond, time.Second})
		}
		add("through the Service", store.throughService, readsAndWrites)
		add("at pods", store.atEachPod(anyRole), writes)
		if primaryOnly != "" {
			add("at primary ports", store.atEachPod(primaryOnly), readsAndWrites)
		}
	}
	return clients
}

// torment plays the rounds. In each, faults overlap; after each, every store must recover.
func torment(subjects []*subject, rounds int, random *rand.Rand) error {
	cluster, total := deck{faults: slices.Clone(clusterFaults)}, 0
	for round := range rounds {
		var blows []blow
		var story []string
		plan := func(fault Fault, target *subject, hit ...*subject) {
			length := 300*time.Millisecond + time.Duration(random.Int64N(int64(3*time.Second)))
			delay := time.Duration(random.Int64N(int64(time.Second)))
			blows = append(blows, blow{fault, aim(target.Store, length, random), delay})
			if fault.Name != calm.Name {
				story = append(story, fmt.Sprintf("%s (%s)", fault.Name, target.Name))
				total++
				for _, subject := range hit {
					subject.faults++
				}
			}
		}
		plan(cluster.deal(random), subjects[round%len(subjects)], subjects...)
		for _, subject := range subjects {
			plan(subject.deck.deal(random), subject, subject)
		}
		log.Printf("round %d, at %.0f s: %s", round+1, now().Seconds(), strings.Join(story, "; "))
		err := each(blows, func(_ int, blow blow) error {
			time.Sleep(blow.delay)
			return blow.fault.Inflict(blow.strike)
		})
		if err == nil {
			err = each(subjects, func(_ int, subject *subject) error { return subject.settle() })
		}
		if err != nil {
			return err
		}
	}
	log.Printf("%d faults in all", total)
	return nil
}

// judge fails if Standfast broke a promise, or if a check missed that Redis with Sentinel makes none.
func (s *subject) judge(out string) error {
	path := filepath.Join(out, s.Name)
	if err := errors.Join(audit(s.Store, &s.history), s.history.save(path+".jsonl")); err != nil {
		return err
	}
	ops := s.history.all()
	primaries := terms(ops)
	lost, overlaps := lostWrites(ops), twoWriters(primaries)
	verdict, culprit := porcupine.CheckResult("not promised"), []porcupine.Operation(nil)
	if !s.Async {
		verdict, culprit = linearizable(ops)
	}
	log.Printf("%s: %d faults, %d primaries, %d acknowledged writes, %d lost, %d times two writers, linearizable: %s",
		s.Name, s.faults, len(primaries), countOf(ops, isAcknowledgedPush), lost, overlaps, verdict)
	if culprit != nil {
		if err := draw(culprit, path+".html"); err != nil {
			return err
		}
	}

	for _, kind := range readsAndWrites {
		if countOf(ops, func(op Op) bool { return op.Kind == kind && op.Outcome == Acknowledged }) == 0 {
			return fmt.Errorf("%s: no %s was acknowledged, so the run proves nothing; see %s.jsonl", s.Name, kind, path)
		}
	}
	if verdict == porcupine.Unknown {
		return fmt.Errorf("%s: the search for a linearization ran out of time; see %s.jsonl", s.Name, path)
	} else if s.Sentinel {
		if lost == 0 || overlaps == 0 || verdict != porcupine.Illegal {
			return errors.New("not every check flagged Redis with Sentinel")
		}
	} else if overlaps > 0 || (!s.Async && (lost > 0 || verdict != porcupine.Ok)) {
		return fmt.Errorf("%s broke a promise; see %s.*", s.Name, path)
	}
	return nil
}

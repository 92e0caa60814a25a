package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gomodule/redigo/redis"
)

// event is a fault whose cost to a client is measured.
type event struct {
	Fault
	length time.Duration
	// A client finds a new primary only by giving up on the old, so it is hasty where one is expected.
	timeout time.Duration
	// Once is enough where nothing should happen.
	once bool
}

const (
	hasty   = 200 * time.Millisecond
	patient = 5 * time.Second
	probe   = "probe"
)

var events = []event{
	{Fault: killPrimary, timeout: hasty},
	{Fault: cutPrimary, timeout: hasty, length: time.Second},
	{Fault: switchover, timeout: hasty},
	{Fault: killReplica, timeout: patient},
	{Fault: stopOperator, timeout: patient, length: 15 * time.Second, once: true},
	{Fault: stopAPIServer, timeout: patient, length: 15 * time.Second, once: true},
}

// tally sums up the trials of one event.
type tally struct {
	pauses                                   []time.Duration
	moved, writes, lost, failures, fullSyncs int
}

func runFigures(names []string, only string, samples int, load time.Duration) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(events), func(it event) bool { return !wanted.MatchString(it.Name) })
	if len(chosen) > 0 {
		fmt.Println("| Store | Event | Trials | Primary moved | Median pause | Longest | Writes | Lost | Failed | Full syncs | Load average |")
		fmt.Println("|---|---|---|---|---|---|---|---|---|---|---|")
		for _, name := range names {
			if err := measure(name, chosen, samples); err != nil {
				return err
			}
		}
	}
	if !wanted.MatchString("full load") {
		return nil
	}
	return runLoad(names, load)
}

func measure(name string, events []event, samples int) error {
	stores, err := openStores([]string{name}, shortDownAfter)
	if err != nil {
		return err
	}
	defer closeStores(stores)
	random := rand.New(rand.NewPCG(1, 0))
	for _, event := range events {
		var sum tally
		for len(sum.pauses) == 0 || (len(sum.pauses) < samples && !event.once) {
			if err := sum.add(event, aim(stores[0], event.length, random), random); err != nil {
				return fmt.Errorf("%s: %w", event.Name, err)
			}
		}
		slices.Sort(sum.pauses)
		trials := len(sum.pauses)
		fmt.Printf("| %s | %s | %d | %d | %.2f s | %.2f s | %d | %d | %d | %d | %s |\n",
			name, event.Name, trials, sum.moved, sum.pauses[trials/2].Seconds(), sum.pauses[trials-1].Seconds(),
			sum.writes, sum.lost, sum.failures, sum.fullSyncs, loadAverage())
	}
	return nil
}

// add runs one trial. The probe is timed; the neighbour stays attached to a primary that is cut off.
func (t *tally) add(event event, strike Strike, random *rand.Rand) error {
	store, former := strike.Store, strike.Store.primary
	syncsBefore, err := fullSyncs(store)
	if err != nil {
		return err
	}
	var history History
	stop := startClients(&history, 0,
		Client{probe, controlHost, store.throughService, []Kind{Push}, 5 * time.Millisecond, event.timeout},
		Client{"neighbour", former.Host, store.at(former), []Kind{Push}, 20 * time.Millisecond, event.timeout})
	// Lets kube-proxy get over the last trial, and keeps the fault out of step with every heartbeat.
	time.Sleep(1500*time.Millisecond + time.Duration(random.Int64N(int64(time.Second))))
	err = event.Inflict(strike)
	// Polling the API server now would compete with the failover for the processor.
	time.Sleep(2 * time.Second)
	err = errors.Join(err, store.settle())
	stop()
	if err = errors.Join(err, audit(store, &history)); err != nil {
		return err
	}
	syncsAfter, err := fullSyncs(store)
	for run, count := range syncsAfter {
		t.fullSyncs += count - syncsBefore[run]
	}
	if store.primary.Host != former.Host {
		t.moved++
	}
	ops := history.all()
	t.pauses = append(t.pauses, longestPause(ops))
	t.writes += countOf(ops, isAcknowledgedPush)
	t.lost += lostWrites(ops)
	t.failures += countOf(ops, func(op Op) bool { return op.Client == probe && op.Outcome != Acknowledged })
	return err
}

// longestPause is the longest time in which the probe had no write acknowledged, up to the audit.
func longestPause(ops []Op) (longest time.Duration) {
	last := ops[0].Call
	for _, op := range ops {
		if op.Outcome == Acknowledged && (op.Client == probe || op.Kind == Audit) {
			longest, last = max(longest, op.Return-last), op.Return
		}
	}
	return longest
}

// fullSyncs says how many each process has served.
func fullSyncs(store *Store) (map[string]int, error) {
	counts := map[string]int{}
	for _, pod := range *store.pods.Load() {
		info, err := redis.String(ask(store.at(pod), "INFO", "server", "stats"))
		if err == nil {
			counts[infoField(info, "run_id")], err = strconv.Atoi(infoField(info, "sync_full"))
		}
		if err != nil {
			return nil, err
		}
	}
	return counts, nil
}

func loadAverage() string {
	averages, err := os.ReadFile("/proc/loadavg")
	if err != nil {
		return "unknown"
	}
	lastMinute, _, _ := strings.Cut(string(averages), " ")
	return lastMinute
}

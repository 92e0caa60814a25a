package main

import (
	"errors"
	"math/rand/v2"
	"time"
)

// Fault is a way to break a store, or the cluster around it.
type Fault struct {
	Name string
	// Inflict returns once the fault has been undone, as far as that is not the system's own job.
	Inflict func(Strike) error
}

// Strike is one use of a fault.
type Strike struct {
	Store *Store
	// Replica is any one of them, or the primary if it is alone.
	Replica Pod
	Length  time.Duration
}

// A cut lasts until there is a new primary, but some stores must rather wait for the old one.
const longestCut = 15 * time.Second

var (
	calm          = Fault{"nothing", func(Strike) error { return nil }}
	killPrimary   = Fault{"kill the primary", func(s Strike) error { return signal("KILL", s.Store.primary) }}
	killReplica   = Fault{"kill a replica", func(s Strike) error { return signal("KILL", s.Replica) }}
	killAll       = Fault{"kill every pod", func(s Strike) error { return signal("KILL", *s.Store.pods.Load()...) }}
	pausePrimary  = Fault{"pause the primary", func(s Strike) error { return pause(s.Length, s.Store.primary) }}
	pauseReplica  = Fault{"pause a replica", func(s Strike) error { return pause(s.Length, s.Replica) }}
	deletePrimary = Fault{"delete the primary's pod", func(s Strike) error { return s.delete(s.Store.primary) }}
	deleteReplica = Fault{"delete a replica's pod", func(s Strike) error { return s.delete(s.Replica) }}
	switchover    = Fault{"switch over", func(s Strike) error { return s.Store.switchOver(s.Replica) }}

	cutPrimary    = Fault{"cut the primary's host off", func(s Strike) error { return s.cut(s.Store.primary, "both") }}
	deafenPrimary = Fault{"cut the way into the primary's host", func(s Strike) error { return s.cut(s.Store.primary, "in") }}
	mutePrimary   = Fault{"cut the way out of the primary's host", func(s Strike) error { return s.cut(s.Store.primary, "out") }}
	cutReplica    = Fault{"cut a replica's host off", func(s Strike) error { return s.cut(s.Replica, "both") }}
	stopOperator  = Fault{"stop the operator", func(s Strike) error {
		pods, err := listPods("default", "app.kubernetes.io/name=standfast")
		if err != nil {
			return err
		}
		return pause(s.Length, pods...)
	}}
	stopAPIServer = Fault{"stop the API server", func(s Strike) error {
		err := control("signal", "apiserver", "STOP")
		time.Sleep(s.Length)
		return errors.Join(err, control("signal", "apiserver", "CONT"))
	}}
)

var clusterFaults = []Fault{cutPrimary, stopOperator, deafenPrimary, stopAPIServer, mutePrimary, calm, cutReplica, calm}

// storeFaults leaves out what is allowed to lose writes: the end of every copy in memory.
func storeFaults(shape Shape) []Fault {
	faults := []Fault{calm, killPrimary, pausePrimary, deletePrimary}
	if shape.Volumes && shape.Pods > 1 {
		faults = append(faults, killAll)
	}
	if shape.Pods > 1 {
		faults = append(faults, switchover, killReplica, pauseReplica, deleteReplica)
	}
	return faults
}

func aim(store *Store, length time.Duration, random *rand.Rand) Strike {
	strike := Strike{Store: store, Replica: store.primary, Length: length}
	if choice := random.Int(); len(store.replicas) > 0 {
		strike.Replica = store.replicas[choice%len(store.replicas)]
	}
	return strike
}

func pause(length time.Duration, pods ...Pod) error {
	err := signal("STOP", pods...)
	time.Sleep(length)
	return errors.Join(err, signal("CONT", pods...))
}

func (s Strike) delete(pod Pod) error {
	_, err := kubectl(s.Store.namespace, "delete", "pod", pod.Name, "--wait=false")
	return err
}

// cut goes on for the strike's length after the store takes writes again, so that both sides have clients.
func (s Strike) cut(pod Pod, direction string) error {
	err := control("cut", pod.Host, direction)
	// If no write gets through, healing is the cure; settle then checks that it was.
	_ = await(longestCut, func() error {
		_, err := s.Store.mark()
		return err
	})
	time.Sleep(s.Length)
	return errors.Join(err, control("heal", pod.Host))
}

// deck deals each fault once before any comes again. The first pass is in order, so that even the
// shortest run cuts a primary off.
type deck struct {
	faults []Fault
	dealt  int
}

func (d *deck) deal(random *rand.Rand) Fault {
	place := d.dealt % len(d.faults)
	if place == 0 && d.dealt > 0 {
		random.Shuffle(len(d.faults), func(i, j int) { d.faults[i], d.faults[j] = d.faults[j], d.faults[i] })
	}
	d.dealt++
	return d.faults[place]
}

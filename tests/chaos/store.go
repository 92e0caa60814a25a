package main

import (
	"fmt"
	"log"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gomodule/redigo/redis"
)

// Shape is a kind of store.
type Shape struct {
	Pods     int
	Async    bool
	Volumes  bool
	Sentinel bool
}

// Two pods may go on with a single copy, so only volumes let them keep every write through two faults.
var shapes = map[string]Shape{
	"sync-1-volumes": {Pods: 1, Volumes: true},
	"sync-2-volumes": {Pods: 2, Volumes: true},
	"sync-3":         {Pods: 3},
	"sync-3-volumes": {Pods: 3, Volumes: true},
	"sync-5":         {Pods: 5},
	"async-3":        {Pods: 3, Async: true},
	"sentinel":       {Pods: 3, Volumes: true, Sentinel: true},
}

func shapeNames() []string { return slices.Sorted(maps.Keys(shapes)) }

// System is what differs between Standfast and Redis with Sentinel.
type System interface {
	install(downAfter time.Duration) error
	// selector picks the pods that hold data.
	selector() string
	// ports returns a pod's port for all clients, and the one that only a primary serves, if any.
	ports() (all, primaryOnly string)
	// primaryAddress is where a client on that host, going through the Service, should connect.
	primaryAddress(host string, timeout time.Duration) (string, error)
	// whole fails unless the system itself says that it is ready for a failover.
	whole() error
	switchOver(target Pod) error
	remove() error
}

// Store is one running store, in a namespace of its own.
type Store struct {
	Shape
	System
	Name      string
	namespace string
	pods      atomic.Pointer[[]Pod]
	// As of the last settle.
	primary  Pod
	replicas []Pod
}

const (
	password     = "chaos"
	adminTimeout = 2 * time.Second
)

var namespaces atomic.Int64

// openStores returns once all are whole.
func openStores(names []string, downAfter time.Duration) ([]*Store, error) {
	var stores []*Store
	for _, name := range names {
		shape, known := shapes[name]
		if !known {
			return nil, fmt.Errorf("no store is called %q; there are %v", name, shapeNames())
		}
		namespace := fmt.Sprintf("%s-%d-%d", name, os.Getpid(), namespaces.Add(1))
		var system System = &standfast{namespace: namespace, shape: shape}
		if shape.Sentinel {
			system = &sentinel{namespace: namespace}
		}
		stores = append(stores, &Store{Shape: shape, System: system, Name: name, namespace: namespace})
	}
	return stores, each(stores, func(_ int, store *Store) error {
		if _, err := kubectl("default", "create", "namespace", store.namespace); err != nil {
			return err
		}
		if err := store.install(downAfter); err != nil {
			return err
		}
		return store.settle()
	})
}

func closeStores(stores []*Store) {
	if err := each(stores, func(_ int, store *Store) error { return store.remove() }); err != nil {
		log.Print(err)
	}
}

func connect(host, address string, timeout time.Duration, options ...redis.DialOption) (redis.Conn, error) {
	dial := func(_, _ string) (net.Conn, error) { return dialFrom(host, address, timeout) }
	options = append(options, redis.DialNetDial(dial), redis.DialReadTimeout(timeout), redis.DialWriteTimeout(timeout))
	return redis.Dial("tcp", address, options...)
}

// Door is a way for a client on some host to reach a store.
type Door func(host string, timeout time.Duration) (redis.Conn, error)

func (s *Store) throughService(host string, timeout time.Duration) (redis.Conn, error) {
	address, err := s.primaryAddress(host, timeout)
	if err != nil {
		return nil, err
	}
	return connect(host, address, timeout, redis.DialPassword(password))
}

func atPod(pod Pod, port string) Door {
	return func(host string, timeout time.Duration) (redis.Conn, error) {
		if pod.IP == "" {
			return nil, fmt.Errorf("%s has no address", pod.Name)
		}
		return connect(host, net.JoinHostPort(pod.IP, port), timeout, redis.DialPassword(password))
	}
}

// atEachPod leads to the next pod each time.
func (s *Store) atEachPod(port string) Door {
	turn := 0
	return func(host string, timeout time.Duration) (redis.Conn, error) {
		pods := *s.pods.Load()
		turn++
		return atPod(pods[turn%len(pods)], port)(host, timeout)
	}
}

func (s *Store) at(pod Pod) Door {
	port, _ := s.ports()
	return atPod(pod, port)
}

// ask sends one command from the control host, which is never cut off.
func ask(door Door, command string, arguments ...any) (any, error) {
	conn, err := door(controlHost, adminTimeout)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.Do(command, arguments...)
}

func infoField(info, name string) string {
	_, rest, _ := strings.Cut(info, "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

// mark makes a write through the Service, and returns its value.
func (s *Store) mark() (string, error) {
	value := time.Now().String()
	_, err := ask(s.throughService, "SET", "mark", value)
	return value, err
}

// settle waits until the store has got over every fault: it takes a write, and each pod gets it.
func (s *Store) settle() error {
	if err := await(patience, s.survey); err != nil {
		state, _ := kubectl(s.namespace, "get", "pods,rstore", "--output", "wide") // Only a help in debugging.
		return fmt.Errorf("%s does not recover: %w\n%s", s.Name, err, state)
	}
	return nil
}

func (s *Store) survey() error {
	if err := s.whole(); err != nil {
		return err
	}
	mark, err := s.mark()
	if err != nil {
		return err
	}
	pods, err := listPods(s.namespace, s.selector())
	if err != nil {
		return err
	}
	if len(pods) != s.Pods {
		return fmt.Errorf("it has %d pods", len(pods))
	}
	s.pods.Store(&pods)
	var primaries, replicas []Pod
	for _, pod := range pods {
		if held, err := redis.String(ask(s.at(pod), "GET", "mark")); held != mark || !pod.Running {
			return fmt.Errorf("%s is not ready, or lacks the last write (%v)", pod.Name, err)
		}
		info, err := redis.String(ask(s.at(pod), "INFO", "replication"))
		if err != nil {
			return err
		}
		if infoField(info, "role") == "master" {
			primaries = append(primaries, pod)
		} else {
			replicas = append(replicas, pod)
		}
	}
	if len(primaries) != 1 {
		return fmt.Errorf("it has %d primaries", len(primaries))
	}
	s.primary, s.replicas = primaries[0], replicas
	return nil
}

package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Outcome is what a client knows of an operation.
type Outcome string

const (
	Acknowledged Outcome = "acknowledged"
	// Refused operations did not happen.
	Refused Outcome = "refused"
	// Unknown operations may have happened, at any time after their call.
	Unknown Outcome = "unknown"
)

// Op is one command, script or transaction, as its client saw it.
type Op struct {
	Client string
	Kind   Kind
	Key    string
	// Token is the value that it writes. No other operation has the same.
	Token        int64
	Call, Return time.Duration
	Outcome      Outcome
	Reply        []int64 `json:",omitempty"`
	// Writer names the process, and its term as primary, that ran a transaction.
	Writer string `json:",omitempty"`
	Error  string `json:",omitempty"`
}

// History is all that the clients of one store saw.
type History struct {
	mutex sync.Mutex
	ops   []Op
}

var (
	began  = time.Now()
	tokens atomic.Int64
)

func now() time.Duration { return time.Since(began) }

func (h *History) add(op Op) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.ops = append(h.ops, op)
}

func (h *History) all() []Op {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return slices.Clone(h.ops)
}

// save writes one line of JSON for each operation.
func (h *History) save(path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(file)
	lines := json.NewEncoder(buffer)
	for _, op := range h.all() {
		if err = lines.Encode(op); err != nil {
			break
		}
	}
	return errors.Join(err, buffer.Flush(), file.Close())
}

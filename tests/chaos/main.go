// Chaos breaks stores on the local cluster while clients use them, and judges what the clients saw.
// `make chaos` and `make figures` run it.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"time"
)

func main() {
	log.SetFlags(log.Ltime)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(arguments []string) error {
	// Anywhere else, kubectl would act on the user's own cluster.
	if os.Getenv("CLUSTER_INSIDE") == "" {
		return errors.New("run this through `tests/cluster/ctl exec`")
	}
	if len(arguments) == 0 {
		return errors.New("usage: chaos faults|figures [-help]")
	}
	flags := flag.NewFlagSet(arguments[0], flag.ExitOnError)
	switch arguments[0] {
	case "faults":
		stores := flags.String("stores", "sync-3", "the stores to run at once, of "+strings.Join(shapeNames(), ","))
		seed := flags.Uint64("seed", 1, "decides the faults and their timing")
		rounds := flags.Int("rounds", 6, "in each round every store meets a fault of its own, and one of the cluster's")
		out := flags.String("out", "target/chaos", "the folder for the histories")
		_ = flags.Parse(arguments[1:]) // It exits on an error.
		return runChaos(strings.Split(*stores, ","), *seed, *rounds, *out)
	case "figures":
		stores := flags.String("stores", "sync-3,async-3,sentinel", "the stores to measure, one after another")
		only := flags.String("only", "", "measure only the events whose names match this expression")
		samples := flags.Int("samples", 9, "how often each event is timed")
		load := flags.Duration("load", 10*time.Minute, "how long the full load lasts")
		_ = flags.Parse(arguments[1:]) // It exits on an error.
		return runFigures(strings.Split(*stores, ","), *only, *samples, *load)
	}
	return fmt.Errorf("unknown command %q", arguments[0])
}

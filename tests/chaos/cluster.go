package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	ctl         = "tests/cluster/ctl"
	controlHost = "control"
	// Far more than anything needs. It only ends a run that would hang.
	patience = 3 * time.Minute
)

// The hosts that run pods.
var workers = []string{"host1", "host2", "host3"}

// Pod is a pod of one container, as last seen.
type Pod struct {
	Namespace, Name, Host, IP string
	Running                   bool
}

func execute(input, program string, arguments ...string) (string, error) {
	command := exec.Command(program, arguments...)
	var complaints strings.Builder
	command.Stdin, command.Stderr = strings.NewReader(input), &complaints
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", command, err, complaints.String())
	}
	return strings.TrimSpace(string(output)), nil
}

func control(arguments ...string) error {
	_, err := execute("", ctl, arguments...)
	return err
}

func kubectl(namespace string, arguments ...string) (string, error) {
	return execute("", "kubectl", append([]string{"--namespace", namespace}, arguments...)...)
}

func create(namespace, manifest string) error {
	_, err := execute(manifest, "kubectl", "--namespace", namespace, "create", "--filename", "-")
	return err
}

func listPods(namespace, selector string) ([]Pod, error) {
	output, err := kubectl(namespace, "get", "pods", "--selector", selector, "--output", "json")
	if err != nil {
		return nil, err
	}
	var list struct {
		Items []struct {
			Metadata struct{ Name, DeletionTimestamp string }
			Spec     struct{ NodeName string }
			Status   struct {
				PodIP             string
				ContainerStatuses []struct{ Ready bool }
			}
		}
	}
	if err := json.Unmarshal([]byte(output), &list); err != nil {
		return nil, err
	}
	var pods []Pod
	for _, item := range list.Items {
		pod := Pod{Namespace: namespace, Name: item.Metadata.Name, Host: item.Spec.NodeName, IP: item.Status.PodIP}
		for _, container := range item.Status.ContainerStatuses {
			pod.Running = container.Ready && item.Metadata.DeletionTimestamp == ""
		}
		pods = append(pods, pod)
	}
	return pods, nil
}

func signal(name string, pods ...Pod) error {
	return each(pods, func(_ int, pod Pod) error {
		return control("signal", pod.Namespace+"/"+pod.Name, name)
	})
}

// dialFrom connects as a program on that host would. So one process, with one clock, can be every client.
func dialFrom(host, address string, timeout time.Duration) (conn net.Conn, err error) {
	pid, err := os.ReadFile(filepath.Join(filepath.Dir(os.Getenv("KUBECONFIG")), host, "pid"))
	if err != nil {
		return nil, err
	}
	network, err := os.Open("/proc/" + strings.TrimSpace(string(pid)) + "/ns/net")
	if err != nil {
		return nil, err
	}
	defer network.Close()
	var dialing sync.WaitGroup
	dialing.Go(func() {
		// Never unlocked, so the thread ends here and takes no other work into that network.
		runtime.LockOSThread()
		if err = unix.Setns(int(network.Fd()), unix.CLONE_NEWNET); err == nil {
			conn, err = net.DialTimeout("tcp", address, timeout)
		}
	})
	dialing.Wait()
	return conn, err
}

// await repeats attempt until it succeeds, and otherwise returns its last error.
func await(limit time.Duration, attempt func() error) error {
	for deadline := time.Now().Add(limit); ; time.Sleep(300 * time.Millisecond) {
		if err := attempt(); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

// each does the work for all items at once.
func each[T any](items []T, work func(int, T) error) error {
	failures := make([]error, len(items))
	var working sync.WaitGroup
	for i, item := range items {
		working.Go(func() { failures[i] = work(i, item) })
	}
	working.Wait()
	return errors.Join(failures...)
}

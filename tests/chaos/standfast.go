package main

import (
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"time"
)

// standfast is a ReplicatedStore named cache. The operator must be installed.
type standfast struct {
	namespace string
	shape     Shape
	service   string
}

type object = map[string]any

func (s *standfast) install(downAfter time.Duration) error {
	if _, err := kubectl(s.namespace, "create", "secret", "generic", "auth", "--from-literal", "password="+password); err != nil {
		return err
	}
	spec := object{
		"replicas": s.shape.Pods,
		"auth":     object{"secretName": "auth"},
		"failover": object{"downAfter": downAfter.String()},
	}
	if s.shape.Async {
		spec["replication"] = object{"mode": "Async"}
	}
	if s.shape.Volumes {
		spec["storage"] = object{"size": "1Gi"}
	}
	manifest, err := json.Marshal(object{
		"apiVersion": "standfast.dev/v1alpha1", "kind": "ReplicatedStore", "metadata": object{"name": "cache"}, "spec": spec,
	})
	if err != nil {
		return err
	}
	if err := create(s.namespace, string(manifest)); err != nil {
		return err
	}
	return await(patience, func() error {
		ip, err := kubectl(s.namespace, "get", "service/cache", "--output", "jsonpath={.spec.clusterIP}")
		s.service = net.JoinHostPort(ip, "6379")
		return err
	})
}

func (s *standfast) selector() string { return "standfast.dev/store=cache" }

func (s *standfast) ports() (all, primaryOnly string) { return "6379", "6380" }

func (s *standfast) primaryAddress(string, time.Duration) (string, error) { return s.service, nil }

func (s *standfast) status(path string) (string, error) {
	return kubectl(s.namespace, "get", "rstore/cache", "--output", "jsonpath={.status"+path+"}")
}

func (s *standfast) whole() error {
	ready, err := s.status(`.conditions[?(@.type=="Ready")]['status','message']`)
	if err == nil && !strings.HasPrefix(ready, "True") {
		return fmt.Errorf("the condition Ready is %q", ready)
	}
	return err
}

func (s *standfast) switchOver(target Pod) error {
	epoch, err := s.status(".epoch")
	if err == nil {
		request := "standfast.dev/switchover=" + target.Name + "@" + epoch
		_, err = kubectl(s.namespace, "annotate", "rstore/cache", "--overwrite", request)
	}
	return err
}

func (s *standfast) remove() error {
	_, err := kubectl(s.namespace, "delete", "rstore/cache")
	return err
}

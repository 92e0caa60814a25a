package main

import (
	_ "embed"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/gomodule/redigo/redis"
)

//go:embed sentinel.yaml
var sentinelManifest string

const (
	sentinelPort = "26379"
	redisConf    = `dir /data
appendonly yes
save ""
requirepass %[1]s
masterauth %[1]s
repl-diskless-sync-delay 0
`
	sentinelConf = `dir /data
sentinel monitor cache %s 6379 2
sentinel auth-pass cache %s
sentinel down-after-milliseconds cache %d
sentinel failover-timeout cache 5000
`
)

// sentinel is Redis 8.2 with three Sentinels. It takes the hosts' own ports, so only one can run at a time.
type sentinel struct {
	namespace string
	service   string
	hostIPs   []string
}

func (s *sentinel) install(downAfter time.Duration) error {
	output, err := kubectl(s.namespace, append([]string{"get", "nodes", "--output",
		`jsonpath={.items[*].status.addresses[?(@.type=="InternalIP")].address}`}, workers...)...)
	if err != nil {
		return err
	}
	s.hostIPs = strings.Fields(output)
	folder := "/var/lib/volumes/" + s.namespace
	for i, host := range workers {
		files := map[string]string{
			"redis.conf":    fmt.Sprintf(redisConf, password),
			"sentinel.conf": fmt.Sprintf(sentinelConf, s.hostIPs[0], password, downAfter.Milliseconds()),
		}
		if i > 0 {
			files["redis.conf"] += "replicaof " + s.hostIPs[0] + " 6379\n"
		}
		for name, text := range files {
			if _, err := execute(text, ctl, "on", host, "install", "-D", "/dev/stdin", folder+"/"+name); err != nil {
				return err
			}
		}
	}
	if err := create(s.namespace, strings.ReplaceAll(sentinelManifest, "FOLDER", folder)); err != nil {
		return err
	}
	s.service, err = kubectl(s.namespace, "get", "service/sentinel", "--output", "jsonpath={.spec.clusterIP}")
	return err
}

func (s *sentinel) selector() string { return "app=redis" }

func (s *sentinel) ports() (all, primaryOnly string) { return "6379", "" }

func sentinelAt(ip string) Door {
	return func(host string, timeout time.Duration) (redis.Conn, error) {
		return connect(host, net.JoinHostPort(ip, sentinelPort), timeout)
	}
}

func (s *sentinel) primaryAddress(host string, timeout time.Duration) (string, error) {
	conn, err := sentinelAt(s.service)(host, timeout)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	address, err := redis.Strings(conn.Do("SENTINEL", "get-master-addr-by-name", "cache"))
	return strings.Join(address, ":"), err
}

func (s *sentinel) whole() error {
	return each(s.hostIPs, func(_ int, ip string) error {
		info, err := redis.String(ask(sentinelAt(ip), "INFO", "sentinel"))
		if err != nil {
			return err
		}
		if infoField(info, "sentinel_tilt") != "0" || !strings.HasSuffix(infoField(info, "master0"), "slaves=2,sentinels=3") {
			return errors.New("a Sentinel is not ready: " + info)
		}
		primary, err := redis.StringMap(ask(sentinelAt(ip), "SENTINEL", "master", "cache"))
		if err == nil && primary["flags"] != "master" {
			return errors.New("a Sentinel sees the primary as " + primary["flags"])
		}
		return err
	})
}

// Sentinel picks the target itself, and refuses while its view of the replicas is old.
func (s *sentinel) switchOver(Pod) error {
	return await(patience, func() error {
		_, err := ask(sentinelAt(s.service), "SENTINEL", "failover", "cache")
		return err
	})
}

func (s *sentinel) remove() error {
	_, err := kubectl(s.namespace, "delete", "daemonsets", "--all", "--cascade=foreground")
	return err
}

# The local cluster has its own kubeconfig. Nothing here reads or changes your kube context.

# The cargo profile of the programs in the image. `dev` builds sooner.
PROFILE ?= release
IMAGE ?= localhost/standfast:$(shell sed -n 's/^appVersion: //p' charts/standfast/Chart.yaml)
# Runs only the cluster tests or benchmark rows whose names hold this.
ONLY ?=
# What `make chaos` does. A seed gives the same faults again.
SEED ?= 1
ROUNDS ?= 42
STORES ?= sync-3,sync-5,sync-3-volumes,sync-2-volumes,sync-1-volumes,async-3
# Flags for `make figures`, such as `-only kill -samples 3`.
FIGURES ?=

ARCHIVE := target/image.tar
CTL := tests/cluster/ctl
HELM := $(or $(CLUSTER_BIN),$(HOME)/.cache/standfast/bin)/helm
OPERATOR := cargo run --quiet -p standfast --bin standfast-operator --
CHAOS := $(CTL) exec target/chaos/chaos
INSTALL := $(CTL) exec helm upgrade --install standfast charts/standfast --wait --hide-notes
# The start of a recipe that has a fresh cluster to itself, and leaves none behind.
FRESH_CLUSTER := trap '$(CTL) down' EXIT; trap 'exit 130' INT TERM; set -e; \
	$(CTL) down; $(CTL) up; $(CTL) load $(ARCHIVE); $(CTL) load target/chaos/redis.tar
SCRIPTS = $(shell grep -rlE '^.!/(usr/)?bin/(env )?(ba)?sh' .ci examples scripts tests --exclude-dir=node_modules)

# As in tests/cluster/install, so that Go reuses what it compiled there.
export CGO_ENABLED := 0
# Where tests/clients/install puts Node.js on a machine that has none.
export PATH := $(PATH):$(or $(STANDFAST_CLIENTS),$(HOME)/.cache/standfast/clients)/node/bin

.PHONY: help demo image test lint quick cluster-test chaos figures bench bench-fleet complexity generate cluster-tools chaos-tools peers clients
.NOTPARALLEL:

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

demo: image ## Show a failover on a local Kubernetes
	scripts/demo $(ARCHIVE)

image: cluster-tools ## Build the Dockerfile into target/image.tar
	scripts/image $(PROFILE) $(IMAGE) $(ARCHIVE)

test: lint quick cluster-test ## Run every check and every test

lint: cluster-tools clients ## Check the format and run the linters
	scripts/install-tools
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --test e2e --test control_plane -- -D warnings
	KUBECONFIG=/dev/null $(HELM) lint --strict charts/standfast
	shellcheck $(SCRIPTS)
	luacheck --quiet node/src
	tests/clients/lint
	go -C tests/cluster/tools vet ./coredns
	go -C tests/chaos vet .
	! gofmt -l tests/cluster/tools tests/chaos | grep .

quick: peers clients ## Run the tests that need no cluster
	cargo test --locked --workspace
	go -C tests/chaos test .

cluster-test: image chaos-tools clients ## Run the tests, and a short chaos, on a fresh local Kubernetes
	cargo test --locked --workspace --test control_plane -- $(ONLY)
	cargo test --locked --workspace --test e2e --no-run
	@$(FRESH_CLUSTER); \
	cargo test --locked --workspace --test e2e -- --test-threads 4 --skip alone:: --skip ipv6:: $(ONLY); \
	cargo test --locked --workspace --test e2e -- --test-threads 1 --skip together:: --skip ipv6:: $(ONLY); \
	[ -z "$(ONLY)" ] || exit 0; \
	$(CHAOS) faults -stores sync-3,sync-2-volumes,async-3 -rounds 6; \
	$(CHAOS) faults -stores sentinel -rounds 1; \
	$(CTL) down; CLUSTER_FAMILY=ipv6 $(CTL) up; $(CTL) load $(ARCHIVE); \
	cargo test --locked --workspace --test e2e -- ipv6::

chaos: image chaos-tools ## Break stores under traffic and check the history, then do the same to Redis with Sentinel
	@$(FRESH_CLUSTER); $(INSTALL); \
	$(CHAOS) faults -seed $(SEED) -stores $(STORES) -rounds $(ROUNDS); \
	$(CHAOS) faults -seed $(SEED) -stores sentinel -rounds 1

figures: image chaos-tools ## Time failovers beside Redis with Sentinel, then run ten minutes of full load
	@$(FRESH_CLUSTER); $(INSTALL); $(CHAOS) figures $(FIGURES)

bench: peers ## Measure the node beside Valkey and Redis
	cargo bench -p standfast-node --bench throughput -- $(ONLY)

bench-fleet: cluster-tools ## Measure the operator with 500 simulated stores
	cargo bench -p standfast --bench fleet

complexity: ## Check how the time of each command grows up to a million members
	cargo bench -p standfast-node --bench complexity

generate: ## Write the CRD and the generated pages of docs/
	$(OPERATOR) crd >crds/replicatedstores.yaml
	cp crds/replicatedstores.yaml charts/standfast/files/
	$(OPERATOR) reference >docs/resource.md
	UPDATE_DOCS=1 cargo test --locked -p standfast-node --lib the_manual_lists

cluster-tools:
	tests/cluster/install

chaos-tools: cluster-tools peers
	go -C tests/chaos build -buildvcs=false -o ../../target/chaos/chaos .
	tests/chaos/redis-image target/chaos/redis.tar

peers:
	tests/peers

clients:
	tests/clients/install

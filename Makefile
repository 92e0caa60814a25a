# The local cluster has its own kubeconfig. Nothing here reads or changes your kube context.

# The cargo profile of the programs in the image. `dev` builds sooner.
PROFILE ?= release
IMAGE ?= localhost/standfast:$(shell sed -n 's/^appVersion: //p' charts/standfast/Chart.yaml)
# Runs only the cluster tests whose names hold this.
ONLY ?=

ARCHIVE := target/image.tar
CTL := tests/cluster/ctl
HELM := $(or $(CLUSTER_BIN),$(HOME)/.cache/standfast/bin)/helm
OPERATOR := cargo run --quiet -p standfast --bin standfast-operator --
SCRIPTS = $(shell grep -rlE '^.!/(usr/)?bin/(env )?(ba)?sh' .ci scripts tests --exclude-dir=node_modules)

.PHONY: help demo image test lint quick cluster-test bench generate cluster-tools peers
.NOTPARALLEL:

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

demo: image ## Show a failover on a local Kubernetes
	scripts/demo $(ARCHIVE)

image: cluster-tools ## Build the Dockerfile into target/image.tar
	scripts/image $(PROFILE) $(IMAGE) $(ARCHIVE)

test: lint quick cluster-test ## Run every check and every test

lint: cluster-tools ## Check the format and run the linters
	scripts/install-tools
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --test e2e -- -D warnings
	KUBECONFIG=/dev/null $(HELM) lint --strict charts/standfast
	shellcheck $(SCRIPTS)
	cd tests/cluster/tools && go vet ./coredns && ! gofmt -l coredns | grep .

quick: peers ## Run the tests that need no cluster
	cargo test --locked --workspace

cluster-test: image ## Run the tests on a fresh local Kubernetes
	cargo test --locked --workspace --test e2e --no-run
	trap '$(CTL) down' EXIT; trap 'exit 130' INT TERM; \
	$(CTL) down && $(CTL) up && $(CTL) load $(ARCHIVE) && \
	cargo test --locked --workspace --test e2e -- --test-threads 3 $(ONLY)

bench: peers ## Compare the node's throughput with Valkey's
	cargo bench -p standfast-node --bench throughput

generate: ## Write the CRD and its reference page from src/api
	$(OPERATOR) crd >crds/replicatedstores.yaml
	cp crds/replicatedstores.yaml charts/standfast/files/
	$(OPERATOR) reference >docs/resource.md

cluster-tools:
	tests/cluster/install

peers:
	tests/peers

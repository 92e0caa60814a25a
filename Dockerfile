ARG RUST_IMAGE=docker.io/library/rust:1.95-bookworm

FROM ${RUST_IMAGE} AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    scripts/rootfs release /rootfs

# The programs and the C library that they link, and nothing else: no shell and no package manager.
FROM scratch
COPY --from=build --chown=65532:65532 /rootfs/data /data
COPY --from=build /rootfs/system /
LABEL org.opencontainers.image.title=Standfast org.opencontainers.image.licenses=Apache-2.0
ENV PATH=/usr/local/bin
USER 65532:65532
WORKDIR /data
CMD ["standfast-operator", "--help"]

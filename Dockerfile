# The server's image. deploy/compose.yaml runs it with PostgreSQL; by itself it keeps SQLite in its volume.
FROM rust:1.95-bookworm AS build
WORKDIR /build
COPY Cargo.toml Cargo.lock askama.toml ./
COPY .cargo/config.toml .cargo/
COPY migration migration/
COPY src src/
RUN cargo build --release --locked

FROM debian:bookworm-slim
# Single sign-on needs the certificates, and the health check needs curl.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl \
 && rm -rf /var/lib/apt/lists/* \
 && groupadd --gid 10001 corpusgate \
 && useradd --uid 10001 --gid 10001 --home-dir /var/lib/corpusgate --shell /usr/sbin/nologin corpusgate \
 && install -d -o 10001 -g 10001 -m 700 /var/lib/corpusgate
COPY --from=build /build/target/release/corpusgate /usr/local/bin/
USER 10001:10001
WORKDIR /var/lib/corpusgate
VOLUME /var/lib/corpusgate
ENV CORPUSGATE_LISTEN=0.0.0.0:8000
ENV CORPUSGATE_DATABASE_URL=sqlite:///var/lib/corpusgate/corpusgate.db
EXPOSE 8000
# The server answers only once it has migrated the database, which can take minutes after an upgrade.
HEALTHCHECK --interval=10s --timeout=8s --start-period=5m \
  CMD ["curl", "-fsS", "--noproxy", "*", "http://127.0.0.1:8000/readyz"]
# No shell stands in between, so SIGTERM reaches the server.
ENTRYPOINT ["corpusgate"]
CMD ["serve"]

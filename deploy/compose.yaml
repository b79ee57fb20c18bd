# Corpusgate on PostgreSQL, behind Caddy. docs/deployment.md shows how to write the .env file that this needs.
services:
  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      DOMAIN: ${DOMAIN:?set it in .env to the name of this host}
      UPSTREAM: server:8000
    # Unless Docker has IPv6 enabled, all IPv6 clients seem to come from one address, and share its limits.
    ports:
      - "80:80"
      - "443:443"
    networks:
      front:
        ipv4_address: 172.30.80.2
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    read_only: true
    tmpfs: [/config]
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      nofile: 65536
    stop_grace_period: 45s
    logging: &rotated
      driver: local
    # So that the proxy starts after the server, and stops before it.
    depends_on: [server]

  server:
    build: ..
    restart: unless-stopped
    # Every other CORPUSGATE_ variable can be set there.
    env_file: .env
    environment:
      # The database is on a network that does not leave this host.
      CORPUSGATE_DATABASE_URL: postgres://corpusgate@database/corpusgate?sslmode=disable
      PGPASSWORD: ${DATABASE_PASSWORD:?set it in .env to a random password}
      CORPUSGATE_PUBLIC_URL: https://${DOMAIN}
      CORPUSGATE_TRUSTED_PROXY: 172.30.80.2
    networks: [front, back]
    volumes:
      - state:/var/lib/corpusgate
    read_only: true
    # For `corpusgate copy` and the dry run of an import.
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Each WebSocket is an open file, and the server admits 10,000.
    ulimits:
      nofile: 65536
    # Longer than --request-timeout, for which the server waits for requests in progress.
    stop_grace_period: 45s
    logging: *rotated
    depends_on:
      database:
        condition: service_healthy

  database:
    # Another major version cannot open this one's volume: move to it by a backup and a restore.
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C.UTF-8
    networks: [back]
    volumes:
      - ./create-database.sql:/docker-entrypoint-initdb.d/create-database.sql:ro
      - database:/var/lib/postgresql/data
    shm_size: 256mb
    security_opt: ["no-new-privileges:true"]
    healthcheck:
      # By TCP, since PostgreSQL already answers on its socket while the database is being created.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, postgres]
      interval: 5s
      start_period: 1m
    stop_grace_period: 1m
    logging: *rotated

networks:
  # If this subnet is taken, change it here, in the proxy's address and in CORPUSGATE_TRUSTED_PROXY.
  front:
    ipam:
      config:
        - subnet: 172.30.80.0/24
          # Keeps the proxy's address from being given to another container.
          ip_range: 172.30.80.128/25
  back:
    internal: true

volumes:
  certificates:
  database:
  state:

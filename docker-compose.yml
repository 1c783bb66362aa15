# PostgreSQL, two replicas and nginx on one machine. See docs/operations.md.

x-service: &service
  restart: unless-stopped
  logging:
    driver: local  # It rotates.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-replica: &replica
  <<: [*service, *confined]
  build: .
  command: [serve, --host, 0.0.0.0, --workers, "${CHARWAY_WORKERS:-1}"]
  init: true
  environment:
    CHARWAY_DATABASE_URL: postgresql://charway@database/charway
    # Apart from the URL, so that it needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    CHARWAY_OPERATOR_KEY: ${CHARWAY_OPERATOR_KEY:?set it in .env}
    CHARWAY_ACCESS_LOG: ${CHARWAY_ACCESS_LOG:-false}
    CHARWAY_MAX_WAITING: ${CHARWAY_MAX_WAITING:-}
    CHARWAY_KEEP_TICKET_HOURS: ${CHARWAY_KEEP_TICKET_HOURS:-}
    CHARWAY_KEEP_RECORDS: ${CHARWAY_KEEP_RECORDS:-}
    CHARWAY_KEEP_RECORD_MB: ${CHARWAY_KEEP_RECORD_MB:-}
    CHARWAY_CORS_ORIGINS: ${CHARWAY_CORS_ORIGINS:-}
    CHARWAY_OSRM_UPSTREAM: ${CHARWAY_OSRM_UPSTREAM:-}
    CHARWAY_OSRM_TIMEOUT: ${CHARWAY_OSRM_TIMEOUT:-}
    CHARWAY_MAP_TILES: ${CHARWAY_MAP_TILES:-}
    CHARWAY_MAP_ATTRIBUTION: ${CHARWAY_MAP_ATTRIBUTION:-}
  stop_grace_period: 30s  # The server gives open requests 20 s.
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    <<: *service
    image: postgres:17
    environment:
      POSTGRES_USER: charway
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, because the server that sets up a new volume listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, charway]
      interval: 5s
      start_period: 60s

  # Their health check is the image's.
  replica-1: *replica
  replica-2: *replica

  proxy:
    <<: [*service, *confined]
    image: nginx:1.28-alpine
    user: nginx
    entrypoint: [nginx, -p, /tmp, -e, stderr, -c, /etc/nginx/nginx.conf]
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/nginx.conf:ro
    ports:
      - ${CHARWAY_LISTEN:-127.0.0.1:8000}:8080
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]
      interval: 10s
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy

volumes:
  database:

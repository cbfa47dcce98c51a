# export REDIS_PASSWORD=$(openssl rand -hex 24) TRACKFOLIO_API_KEYS=desk:$(openssl rand -hex 24)
# docker compose up --build --scale worker=4

x-trackfolio: &trackfolio
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

x-redis-url: &redis-url "redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}@redis:6379/0"

services:
  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --port
      - "6379"
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${REDIS_MEMORY:-4gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    volumes:
      - store:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 2s
      timeout: 3s
      start_period: 2m

  api:
    <<: *trackfolio
    command: ["api", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      TRACKFOLIO_REDIS_URL: *redis-url
      TRACKFOLIO_API_KEYS: ${TRACKFOLIO_API_KEYS:?set TRACKFOLIO_API_KEYS to NAME:KEY}
    ports:
      # Keys travel in the clear without TLS, so the port is published on loopback, for a proxy.
      - "${PUBLISH:-127.0.0.1:8000}:8000"

  # Fills the kernels' volume, and ends. Docker copies the image's files into an empty volume as
  # it creates a container, which can fail when replicas do so at once.
  kernels:
    <<: *trackfolio
    entrypoint: ["python", "-c", "import trackfolio; trackfolio.warm_up()"]
    restart: "no"
    depends_on: {}
    volumes:
      - kernels:/var/cache/trackfolio
    healthcheck:
      disable: true

  worker:
    <<: *trackfolio
    # One job a container. Containers on one host divide its cores between their jobs.
    command: ["worker", "--workers", "1"]
    environment:
      TRACKFOLIO_REDIS_URL: *redis-url
      TRACKFOLIO_DRAIN_SECONDS: "30"
    stop_grace_period: 40s
    depends_on:
      redis:
        condition: service_healthy
      kernels:
        condition: service_completed_successfully
    volumes:
      - kernels:/var/cache/trackfolio:nocopy
    healthcheck:
      # It has no port. It restarts its own processes, and the API's /readyz counts it.
      disable: true
    deploy:
      replicas: 2

volumes:
  store:
  kernels:

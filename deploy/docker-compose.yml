# Two nodes on Redis behind nginx, with Prometheus, Alertmanager and Grafana. Copy .env.example to .env,
# fill it in, and run `docker compose up -d` in this folder. See docs/operations.md.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-node: &node
  <<: *service
  build: ..
  environment:
    STEADYLINE_CONFIG: /etc/steadyline/config.yaml
    STEADYLINE_STORE: redis://redis:6379
    STEADYLINE_ADMIN_TOKEN: ${STEADYLINE_ADMIN_TOKEN:?set it in deploy/.env}
    STEADYLINE_WRITE_TOKEN: ${STEADYLINE_WRITE_TOKEN:?set it in deploy/.env}
    STEADYLINE_READ_TOKEN: ${STEADYLINE_READ_TOKEN:?set it in deploy/.env}
    REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in deploy/.env}
    HL7_PROXY_ADDRESS: ${STEADYLINE_NETWORK:-172.29.86}.10
  volumes:
    - ./docker/node.yaml:/etc/steadyline/config.yaml:ro
  depends_on:
    redis:
      condition: service_healthy
  init: true
  read_only: true
  cap_drop: [ALL]
  mem_limit: 2g
  ulimits:
    nofile: 65536

x-nginx: &nginx
  <<: *service
  image: nginx:1.30-alpine
  entrypoint: [nginx, -p, /tmp, -e, stderr, -c, /etc/nginx/nginx.conf, -g, "daemon off;"]
  user: nginx
  # Docker's DNS forgets a stopped container, and nginx would then refuse to start.
  extra_hosts:
    - "node-1:${STEADYLINE_NETWORK:-172.29.86}.11"
    - "node-2:${STEADYLINE_NETWORK:-172.29.86}.12"
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  ulimits:
    nofile: 65536

services:
  # nginx looks a name up only when it starts, so each node keeps one address through an upgrade.
  # Its host name is fixed too, as its MQTT client id comes from that.
  node-1:
    <<: *node
    hostname: node-1
    networks:
      default:
        ipv4_address: ${STEADYLINE_NETWORK:-172.29.86}.11

  node-2:
    <<: *node
    hostname: node-2
    networks:
      default:
        ipv4_address: ${STEADYLINE_NETWORK:-172.29.86}.12

  proxy:
    <<: *nginx
    ports:
      - "${STEADYLINE_PUBLISH:-127.0.0.1:8080}:8080"
    volumes:
      - ./nginx/nginx.conf:/etc/nginx/nginx.conf:ro

  hl7-proxy:
    <<: *nginx
    profiles: [hl7]
    ports:
      - "${STEADYLINE_HL7_PUBLISH:-127.0.0.1:2575}:2575"
    volumes:
      - ./nginx/hl7.conf:/etc/nginx/nginx.conf:ro
    networks:
      default:
        ipv4_address: ${STEADYLINE_NETWORK:-172.29.86}.10

  redis:
    <<: *service
    image: redis:7.4-alpine
    command: [redis-server, /etc/redis.conf, --requirepass, "${REDIS_PASSWORD:?set it in deploy/.env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in deploy/.env}
    volumes:
      - ./redis/redis.conf:/etc/redis.conf:ro
      - redis:/data
    healthcheck:
      # While it loads its log, Redis answers with an error.
      test: redis-cli ping | grep -q PONG
      interval: 5s
      start_period: 5m

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    # Prometheus takes a token from a file, but not from a variable.
    entrypoint:
      - sh
      - -c
      - >-
        printenv STEADYLINE_READ_TOKEN > /tmp/steadyline-token &&
        exec prometheus --config.file=/etc/prometheus/prometheus.yml --storage.tsdb.path=/prometheus
    environment:
      STEADYLINE_READ_TOKEN: ${STEADYLINE_READ_TOKEN:?set it in deploy/.env}
    tmpfs: ["/tmp:mode=1777"]
    ports:
      - "127.0.0.1:9090:9090"
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    cap_drop: [ALL]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      [
        --config.file=/etc/alertmanager/alertmanager.yml,
        --storage.path=/alertmanager,
        --cluster.listen-address=,
      ]
    ports:
      - "127.0.0.1:9093:9093"
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    cap_drop: [ALL]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    ports:
      - "127.0.0.1:3000:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/steadyline.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    cap_drop: [ALL]

networks:
  default:
    ipam:
      config:
        - subnet: ${STEADYLINE_NETWORK:-172.29.86}.0/24
          # Other containers draw from the upper half, so none takes a stopped node's address.
          ip_range: ${STEADYLINE_NETWORK:-172.29.86}.128/25

volumes:
  redis:
  prometheus:
  alertmanager:
  grafana:

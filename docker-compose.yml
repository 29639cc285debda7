# One node for this machine alone: `docker compose up`, then http://127.0.0.1:8080.
# It has no tokens, so keep it on 127.0.0.1. For a shared service see deploy/docker-compose.yml.
services:
  steadyline:
    build: .
    ports:
      - "127.0.0.1:${STEADYLINE_PORT:-8080}:8080"
    environment:
      STEADYLINE_CONFIG: /etc/steadyline/config.yaml
    volumes:
      - ./deploy/docker/local.yaml:/etc/steadyline/config.yaml:ro
      - data:/data
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:

# Settings of both nodes in deploy/docker-compose.yml. The variables come from deploy/.env.
tokens:
  - { role: admin, token: "${STEADYLINE_ADMIN_TOKEN}" }
  - { role: write, token: "${STEADYLINE_WRITE_TOKEN}" }
  - { role: read, token: "${STEADYLINE_READ_TOKEN}" }

redis:
  password: "${REDIS_PASSWORD}"

limits:
  # Half of a node's mem_limit.
  maxFilterBytes: 1073741824

# The server's settings. The variables come from secret.env.
tokens:
  - { role: admin, token: "${STEADYLINE_ADMIN_TOKEN}" }
  - { role: write, token: "${STEADYLINE_WRITE_TOKEN}" }
  - { role: read, token: "${STEADYLINE_READ_TOKEN}" }

limits:
  # Half of the memory limit in stateful-set.yaml.
  maxFilterBytes: 1073741824

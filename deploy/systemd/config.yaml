# Goes in /etc/steadyline/config.yaml, readable by all. The variables come from secret.env beside it.

# For other machines, put a proxy in front, or set tls and 0.0.0.0.
host: 127.0.0.1
port: 8080

tokens:
  - { role: admin, token: "${STEADYLINE_ADMIN_TOKEN}" }
  - { role: write, token: "${STEADYLINE_WRITE_TOKEN}" }
  - { role: read, token: "${STEADYLINE_READ_TOKEN}" }

# Settings of the node in the top-level docker-compose.yml.

# In a container the server must listen on every address. Compose publishes it on 127.0.0.1 only.
allowAnonymous: true

# Keeps out web pages that point their own name at this machine. localhost and IP addresses always
# pass; "steadyline" is the name by which other containers reach it.
allowedHosts: [steadyline]

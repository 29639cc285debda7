apiVersion: 1
providers:
  - name: steadyline
    type: file
    options:
      path: /etc/grafana/dashboards

# docs/operations.md says what to do about each.
groups:
  - name: steadyline
    rules:
      - alert: SteadylineDown
        expr: absent(up{job="steadyline"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node answers.

      - alert: SteadylineNodeDown
        expr: up{job="steadyline"} == 0 and on (job) up{job="steadyline"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: SteadylineStoreAway
        expr: max by (job) (steadyline_ready{job="steadyline"}) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node can store samples.

      - alert: SteadylineNodeNotReady
        expr: steadyline_ready{job="steadyline"} == 0 and on (job) steadyline_ready{job="steadyline"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot store samples, though other nodes can."

      - alert: SteadylineRestarting
        expr: changes(process_start_time_seconds{job="steadyline"}[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes."

      - alert: SteadylineReloadFailed
        expr: steadyline_config_last_reload_successful{job="steadyline"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has refused its new settings, and runs on the earlier ones."

      # A node stays ready while only some shards of a Redis Cluster are away.
      - alert: SteadylineRequestsFailing
        expr: |
          rate(steadyline_errors_total{job="steadyline", code="unavailable"}[2m]) > 0
          and on (job, instance) steadyline_ready{job="steadyline"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is ready, but keeps answering unavailable."

      - alert: SteadylineLimitReached
        expr: rate(steadyline_errors_total{job="steadyline", code="limit"}[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps refusing requests that are past a limit."

      - alert: SteadylineClientsRefused
        expr: |
          sum by (job, code) (
            rate(steadyline_errors_total{job="steadyline", code!~"unavailable|limit"}[5m])
          ) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Requests keep being refused as {{ $labels.code }}."

      # The second half keeps a service that nobody uses yet quiet.
      - alert: SteadylineNoSamples
        expr: |
          sum by (job) (rate(steadyline_samples_total{job="steadyline"}[10m])) == 0
          and sum by (job) (increase(steadyline_samples_total{job="steadyline"}[1d])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Samples have stopped coming.

      - alert: SteadylineSlowEstimates
        expr: |
          histogram_quantile(0.99, sum by (job, instance, le) (
            rate(steadyline_estimate_latency_seconds_bucket{job="steadyline"}[5m])
          )) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "On {{ $labels.instance }}, over 1% of pushes take more than 250 ms."

      - alert: SteadylineOverloaded
        expr: avg_over_time(nodejs_eventloop_lag_p99_seconds{job="steadyline"}[5m]) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The event loop of {{ $labels.instance }} runs more than 100 ms late."

      - alert: SteadylineSlowSubscribers
        expr: increase(steadyline_sockets_dropped_total{job="steadyline", reason="slow"}[15m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps dropping subscribers that read too slowly."

      - alert: SteadylineFewFilesLeft
        expr: process_open_fds{job="steadyline"} / process_max_fds{job="steadyline"} > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} uses over 80% of the files and sockets that it may open."

      - alert: SteadylineMqttAway
        expr: steadyline_mqtt_connected{job="steadyline"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost its MQTT broker."

      # MQTT has no way to tell the sender.
      - alert: SteadylineMqttMessagesLost
        expr: |
          sum by (job, outcome) (
            rate(steadyline_mqtt_messages_total{job="steadyline", outcome=~"invalid|no_rule|refused"}[5m])
          ) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "MQTT messages keep being dropped as {{ $labels.outcome }}."

      - alert: SteadylineAlertmanagerAway
        expr: steadyline_alertmanager_unreachable{job="steadyline"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot deliver alerts to an Alertmanager."

      - alert: SteadylineAlertQueueFull
        expr: increase(steadyline_alertmanager_alerts_total{job="steadyline", outcome="dropped"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} had more alerts for Alertmanager than its queue holds."

      - alert: SteadylineHl7GatewayAway
        expr: steadyline_hl7_gateways_disconnected{job="steadyline"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reach an HL7 gateway."

      - alert: SteadylineHl7SendersRefused
        expr: sum by (job, reason) (rate(steadyline_hl7_connections_refused_total{job="steadyline"}[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "HL7 connections keep being refused, for the reason {{ $labels.reason }}."

      # Many monitors ignore a negative ACK.
      - alert: SteadylineHl7MessagesLost
        expr: |
          sum by (job, outcome) (
            rate(steadyline_hl7_messages_total{job="steadyline", outcome=~"invalid|no_rule|refused"}[5m])
          ) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "HL7 messages keep being dropped as {{ $labels.outcome }}."

      # The second half leaves an outage of the whole service to the rules above.
      - alert: SteadylineLevelsMissing
        expr: up{job="steadyline-levels"} == 0 and on () steadyline_ready{job="steadyline"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Prometheus cannot read the levels.

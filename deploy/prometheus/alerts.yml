# These watch the service itself. Each description says what to do; read the node's log first.
groups:
  - name: steadyline
    rules:
      - alert: SteadylineDown
        expr: absent(up{job="steadyline"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node answers.
          description: If the nodes are running, check Prometheus's targets and job name.

      - alert: SteadylineNodeDown
        expr: up{job="steadyline"} == 0 and on (job) up{job="steadyline"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: Start it again. The others serve its sessions meanwhile.

      - alert: SteadylineStoreAway
        expr: max by (job) (steadyline_ready{job="steadyline"}) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node can store samples.
          description: Bring Redis back, give it memory, or free disk space. Do not restart the nodes.

      - alert: SteadylineNodeNotReady
        expr: steadyline_ready{job="steadyline"} == 0 and on (job) steadyline_ready{job="steadyline"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot store samples, though other nodes can."
          description: Check its connection to Redis. Stop it if the proxy still sends it clients.

      - alert: SteadylineRestarting
        expr: changes(process_start_time_seconds{job="steadyline"}[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes."
          description: If it runs out of memory, give it more or lower limits.maxFilterBytes.

      - alert: SteadylineReloadFailed
        expr: steadyline_config_last_reload_successful{job="steadyline"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has refused its new settings, and runs on the earlier ones."
          description: The node may not start again. Mend the file, and reload.

      # A node stays ready while only some shards of a Redis Cluster are away.
      - alert: SteadylineRequestsFailing
        expr: |
          rate(steadyline_errors_total{job="steadyline", code="unavailable"}[2m]) > 0
          and on (job, instance) steadyline_ready{job="steadyline"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is ready, but keeps answering unavailable."
          description: Look for a lost Redis shard, or too few replicas.

      - alert: SteadylineLimitReached
        expr: rate(steadyline_errors_total{job="steadyline", code="limit"}[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps refusing requests that are past a limit."
          description: The client's error names the limit. Fix the client, raise the limit or add a node.

      - alert: SteadylineClientsRefused
        expr: |
          sum by (job, code) (
            rate(steadyline_errors_total{job="steadyline", code!~"unavailable|limit"}[5m])
          ) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Requests keep being refused as {{ $labels.code }}."
          description: Look for a changed token, firmware or rule.

      # The second half keeps a service that nobody uses yet quiet.
      - alert: SteadylineNoSamples
        expr: |
          sum by (job) (rate(steadyline_samples_total{job="steadyline"}[10m])) == 0
          and sum by (job) (increase(steadyline_samples_total{job="steadyline"}[1d])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Samples have stopped coming.
          description: Check the producers, the proxy and its certificate.

      - alert: SteadylineSlowEstimates
        expr: |
          histogram_quantile(0.99, sum by (job, instance, le) (
            rate(steadyline_estimate_latency_seconds_bucket{job="steadyline"}[5m])
          )) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "On {{ $labels.instance }}, over 1% of pushes take more than 250 ms."
          description: If commit time is as high, the store is slow. Otherwise the node is overloaded.

      - alert: SteadylineOverloaded
        expr: avg_over_time(nodejs_eventloop_lag_p99_seconds{job="steadyline"}[5m]) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The event loop of {{ $labels.instance }} runs more than 100 ms late."
          description: Add a node, batch pushes, narrow wide windows, or give subscribers an intervalMs.

      - alert: SteadylineSlowSubscribers
        expr: increase(steadyline_sockets_dropped_total{job="steadyline", reason="slow"}[15m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps dropping subscribers that read too slowly."
          description: Narrow their patterns, or raise limits.maxQueuedBytes.

      - alert: SteadylineFewFilesLeft
        expr: process_open_fds{job="steadyline"} / process_max_fds{job="steadyline"} > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} uses over 80% of the files and sockets that it may open."
          description: Raise the limit on open files well above limits.maxSockets.

      - alert: SteadylineMqttAway
        expr: steadyline_mqtt_connected{job="steadyline"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost its MQTT broker."
          description: Check the broker, the credentials and their rights.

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
          description: Fix the device, add a rule, or list the topic under mqtt.ignore.

      - alert: SteadylineAlertmanagerAway
        expr: steadyline_alertmanager_unreachable{job="steadyline"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot deliver alerts to an Alertmanager."
          description: Sessions' alerts may page nobody. Check alertmanager.urls.

      - alert: SteadylineAlertQueueFull
        expr: increase(steadyline_alertmanager_alerts_total{job="steadyline", outcome="dropped"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} had more alerts for Alertmanager than its queue holds."
          description: Alerts that stayed active were sent late, and the others paged nobody. Raise alertmanager.maxQueued.

      - alert: SteadylineHl7GatewayAway
        expr: steadyline_hl7_gateways_disconnected{job="steadyline"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reach an HL7 gateway."
          description: Check the gateway and the network.

      - alert: SteadylineHl7SendersRefused
        expr: sum by (job, reason) (rate(steadyline_hl7_connections_refused_total{job="steadyline"}[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "HL7 connections keep being refused, for the reason {{ $labels.reason }}."
          description: Check allowFrom, the certificates and the limits.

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
          description: Run steadyline inspect on a capture.

      # The second half leaves an outage of the whole service to the rules above.
      - alert: SteadylineLevelsMissing
        expr: up{job="steadyline-levels"} == 0 and on () steadyline_ready{job="steadyline"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Prometheus cannot read the levels.
          description: Check the token and address of the job steadyline-levels.

# promtool test rules alerts.test.yml
rule_files:
  - alerts.yml
evaluation_interval: 1m

tests:
  - name: one node lost is a warning, and both are one critical alert
    interval: 1m
    input_series:
      - series: up{job="steadyline", instance="a"}
        values: 1 0x20
      - series: up{job="steadyline", instance="b"}
        values: 1x9 0x10
    alert_rule_test:
      - { eval_time: 2m, alertname: SteadylineNodeDown, exp_alerts: [] }
      - eval_time: 3m
        alertname: SteadylineNodeDown
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a does not answer.
              description: Start it again. The others serve its sessions meanwhile.
      - { eval_time: 9m, alertname: SteadylineDown, exp_alerts: [] }
      - eval_time: 11m
        alertname: SteadylineDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No node answers.
              description: If the nodes are running, check Prometheus's targets and job name.
      - { eval_time: 15m, alertname: SteadylineNodeDown, exp_alerts: [] }

  - name: no target at all counts as down
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 1m
        alertname: SteadylineDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No node answers.
              description: If the nodes are running, check Prometheus's targets and job name.

  - name: one node cut off from the store is a warning, and both are one critical alert
    interval: 1m
    input_series:
      - series: steadyline_ready{job="steadyline", instance="a"}
        values: 1 0x20
      - series: steadyline_ready{job="steadyline", instance="b"}
        values: 1x9 0x10
    alert_rule_test:
      - { eval_time: 2m, alertname: SteadylineNodeNotReady, exp_alerts: [] }
      - eval_time: 3m
        alertname: SteadylineNodeNotReady
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a cannot store samples, though other nodes can.
              description: Check its connection to Redis. Stop it if the proxy still sends it clients.
      - { eval_time: 10m, alertname: SteadylineStoreAway, exp_alerts: [] }
      - eval_time: 11m
        alertname: SteadylineStoreAway
        exp_alerts:
          - exp_labels: { severity: critical, job: steadyline }
            exp_annotations:
              summary: No node can store samples.
              description: Bring Redis back, give it memory, or free disk space. Do not restart the nodes.
      - { eval_time: 15m, alertname: SteadylineNodeNotReady, exp_alerts: [] }

  - name: an upgrade is no crash loop
    interval: 1m
    input_series:
      - series: process_start_time_seconds{job="steadyline", instance="a"}
        values: 1 2 3 4x5
      - series: process_start_time_seconds{job="steadyline", instance="b"}
        values: 1 2x7
    alert_rule_test:
      - eval_time: 5m
        alertname: SteadylineRestarting
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a has restarted 3 times in 30 minutes.
              description: If it runs out of memory, give it more or lower limits.maxFilterBytes.

  - name: a faulty file that is mended at once, and one that is not
    interval: 1m
    input_series:
      - series: steadyline_config_last_reload_successful{job="steadyline", instance="a"}
        values: 1 0x9
      - series: steadyline_config_last_reload_successful{job="steadyline", instance="b"}
        values: 1x5 0 0 1x2
    alert_rule_test:
      - eval_time: 7m
        alertname: SteadylineReloadFailed
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a has refused its new settings, and runs on the earlier ones.
              description: The node may not start again. Mend the file, and reload.

  - name: failures count only if they go on, and on a ready node
    interval: 1m
    input_series:
      - series: steadyline_errors_total{job="steadyline", instance="a", code="unavailable"}
        values: 0+10x10
      - series: steadyline_errors_total{job="steadyline", instance="b", code="unavailable"}
        values: 0+10x10
      - series: steadyline_errors_total{job="steadyline", instance="c", code="unavailable"}
        values: 0 0 500x8
      - series: steadyline_ready{job="steadyline", instance="a"}
        values: 1x10
      - series: steadyline_ready{job="steadyline", instance="b"}
        values: 0x10
      - series: steadyline_ready{job="steadyline", instance="c"}
        values: 1x10
    alert_rule_test:
      - { eval_time: 3m, alertname: SteadylineRequestsFailing, exp_alerts: [] }
      - eval_time: 7m
        alertname: SteadylineRequestsFailing
        exp_alerts:
          - exp_labels: { severity: critical, job: steadyline, instance: a, code: unavailable }
            exp_annotations:
              summary: a is ready, but keeps answering unavailable.
              description: Look for a lost Redis shard, or too few replicas.
      - { eval_time: 10m, alertname: SteadylineLimitReached, exp_alerts: [] }

  - name: steady refusals are told apart by code, and a few are let pass
    interval: 1m
    input_series:
      - series: steadyline_errors_total{job="steadyline", instance="a", code="limit"}
        values: 0+60x20
      - series: steadyline_errors_total{job="steadyline", instance="a", code="invalid"}
        values: 0+60x20
      - series: steadyline_errors_total{job="steadyline", instance="a", code="not_found"}
        values: 0+1x20
    alert_rule_test:
      - { eval_time: 5m, alertname: SteadylineLimitReached, exp_alerts: [] }
      - eval_time: 12m
        alertname: SteadylineLimitReached
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a, code: limit }
            exp_annotations:
              summary: a keeps refusing requests that are past a limit.
              description: The client's error names the limit. Fix the client, raise the limit or add a node.
      - { eval_time: 12m, alertname: SteadylineClientsRefused, exp_alerts: [] }
      - eval_time: 20m
        alertname: SteadylineClientsRefused
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, code: invalid }
            exp_annotations:
              summary: Requests keep being refused as invalid.
              description: Look for a changed token, firmware or rule.

  - name: samples stop on one node, and later on all
    interval: 1m
    input_series:
      - series: steadyline_samples_total{job="steadyline", instance="a"}
        values: 0+60x5 300x45
      - series: steadyline_samples_total{job="steadyline", instance="b"}
        values: 0+60x30 1800x20
    alert_rule_test:
      - { eval_time: 30m, alertname: SteadylineNoSamples, exp_alerts: [] }
      - eval_time: 50m
        alertname: SteadylineNoSamples
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline }
            exp_annotations:
              summary: Samples have stopped coming.
              description: Check the producers, the proxy and its certificate.

  - name: a service that never had samples is left in peace
    interval: 1m
    input_series:
      - series: steadyline_samples_total{job="steadyline", instance="a"}
        values: 0x30
    alert_rule_test:
      - { eval_time: 30m, alertname: SteadylineNoSamples, exp_alerts: [] }

  - name: 2% of pushes are slow on one node, and 0.5% on the other
    interval: 1m
    input_series:
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="a", le="0.25"}
        values: 0+980x15
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="a", le="0.5"}
        values: 0+1000x15
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="a", le="+Inf"}
        values: 0+1000x15
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="b", le="0.25"}
        values: 0+995x15
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="b", le="0.5"}
        values: 0+1000x15
      - series: steadyline_estimate_latency_seconds_bucket{job="steadyline", instance="b", le="+Inf"}
        values: 0+1000x15
    alert_rule_test:
      - { eval_time: 5m, alertname: SteadylineSlowEstimates, exp_alerts: [] }
      - eval_time: 15m
        alertname: SteadylineSlowEstimates
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: On a, over 1% of pushes take more than 250 ms.
              description: If commit time is as high, the store is slow. Otherwise the node is overloaded.

  - name: lasting lag is overload, and one pause is not
    interval: 1m
    input_series:
      - series: nodejs_eventloop_lag_p99_seconds{job="steadyline", instance="a"}
        values: 0.2x15
      - series: nodejs_eventloop_lag_p99_seconds{job="steadyline", instance="b"}
        values: 0.01x9 2 0.01x4
    alert_rule_test:
      - eval_time: 15m
        alertname: SteadylineOverloaded
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: The event loop of a runs more than 100 ms late.
              description: Add a node, batch pushes, narrow wide windows, or give subscribers an intervalMs.

  - name: only slow readers count, and not a single one
    interval: 1m
    input_series:
      - series: steadyline_sockets_dropped_total{job="steadyline", instance="a", reason="slow"}
        values: 0+1x15
      - series: steadyline_sockets_dropped_total{job="steadyline", instance="b", reason="slow"}
        values: 0x5 1x9
      - series: steadyline_sockets_dropped_total{job="steadyline", instance="b", reason="dead"}
        values: 0+9x15
    alert_rule_test:
      - eval_time: 15m
        alertname: SteadylineSlowSubscribers
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a, reason: slow }
            exp_annotations:
              summary: a keeps dropping subscribers that read too slowly.
              description: Narrow their patterns, or raise limits.maxQueuedBytes.

  - name: open files near the limit
    interval: 1m
    input_series:
      - series: process_open_fds{job="steadyline", instance="a"}
        values: 700x9 900x10
      - series: process_max_fds{job="steadyline", instance="a"}
        values: 1024x20
    alert_rule_test:
      - { eval_time: 9m, alertname: SteadylineFewFilesLeft, exp_alerts: [] }
      - eval_time: 15m
        alertname: SteadylineFewFilesLeft
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a uses over 80% of the files and sockets that it may open.
              description: Raise the limit on open files well above limits.maxSockets.

  - name: a broker lost for good, and one that is back at once
    interval: 1m
    input_series:
      - series: steadyline_mqtt_connected{job="steadyline", instance="a"}
        values: 1 0x5
      - series: steadyline_mqtt_connected{job="steadyline", instance="b"}
        values: 1 1 1 0 1 1
    alert_rule_test:
      - eval_time: 3m
        alertname: SteadylineMqttAway
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a has lost its MQTT broker.
              description: Check the broker, the credentials and their rights.

  - name: messages that no rule takes are lost, and those ignored on purpose are not
    interval: 1m
    input_series:
      - series: steadyline_mqtt_messages_total{job="steadyline", instance="a", outcome="no_rule"}
        values: 0+1x20
      - series: steadyline_mqtt_messages_total{job="steadyline", instance="a", outcome="ignored"}
        values: 0+9x20
    alert_rule_test:
      - { eval_time: 10m, alertname: SteadylineMqttMessagesLost, exp_alerts: [] }
      - eval_time: 20m
        alertname: SteadylineMqttMessagesLost
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, outcome: no_rule }
            exp_annotations:
              summary: MQTT messages keep being dropped as no_rule.
              description: Fix the device, add a rule, or list the topic under mqtt.ignore.

  - name: an Alertmanager that restarts, and then stays away
    interval: 1m
    input_series:
      - series: steadyline_alertmanager_unreachable{job="steadyline", instance="a"}
        values: 0 1 0 0 1x5
    alert_rule_test:
      - { eval_time: 3m, alertname: SteadylineAlertmanagerAway, exp_alerts: [] }
      - eval_time: 6m
        alertname: SteadylineAlertmanagerAway
        exp_alerts:
          - exp_labels: { severity: critical, job: steadyline, instance: a }
            exp_annotations:
              summary: a cannot deliver alerts to an Alertmanager.
              description: Sessions' alerts may page nobody. Check alertmanager.urls.

  - name: a queue of alerts that overflows once
    interval: 1m
    input_series:
      - series: steadyline_alertmanager_alerts_total{job="steadyline", instance="a", outcome="sent"}
        values: 0+9x10
      - series: steadyline_alertmanager_alerts_total{job="steadyline", instance="a", outcome="dropped"}
        values: 0x5 3x5
    alert_rule_test:
      - { eval_time: 5m, alertname: SteadylineAlertQueueFull, exp_alerts: [] }
      - eval_time: 7m
        alertname: SteadylineAlertQueueFull
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a, outcome: dropped }
            exp_annotations:
              summary: a had more alerts for Alertmanager than its queue holds.
              description: Alerts that stayed active were sent late, and the others paged nobody. Raise alertmanager.maxQueued.

  - name: a gateway that restarts, and then stays away
    interval: 1m
    input_series:
      - series: steadyline_hl7_gateways_disconnected{job="steadyline", instance="a"}
        values: 0 1 0 0 1x5
    alert_rule_test:
      - { eval_time: 3m, alertname: SteadylineHl7GatewayAway, exp_alerts: [] }
      - eval_time: 6m
        alertname: SteadylineHl7GatewayAway
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, instance: a }
            exp_annotations:
              summary: a cannot reach an HL7 gateway.
              description: Check the gateway and the network.

  - name: a monitor that keeps dialling from an address that is not allowed
    interval: 1m
    input_series:
      - series: steadyline_hl7_connections_refused_total{job="steadyline", instance="a", reason="address"}
        values: 0+1x20
    alert_rule_test:
      - { eval_time: 10m, alertname: SteadylineHl7SendersRefused, exp_alerts: [] }
      - eval_time: 20m
        alertname: SteadylineHl7SendersRefused
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, reason: address }
            exp_annotations:
              summary: HL7 connections keep being refused, for the reason address.
              description: Check allowFrom, the certificates and the limits.

  - name: HL7 messages that are invalid are lost, and duplicates are not
    interval: 1m
    input_series:
      - series: steadyline_hl7_messages_total{job="steadyline", instance="a", outcome="invalid"}
        values: 0+1x20
      - series: steadyline_hl7_messages_total{job="steadyline", instance="a", outcome="duplicate"}
        values: 0+9x20
    alert_rule_test:
      - { eval_time: 10m, alertname: SteadylineHl7MessagesLost, exp_alerts: [] }
      - eval_time: 20m
        alertname: SteadylineHl7MessagesLost
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline, outcome: invalid }
            exp_annotations:
              summary: HL7 messages keep being dropped as invalid.
              description: Run steadyline inspect on a capture.

  - name: levels that cannot be read, first with the store and then without it
    interval: 1m
    input_series:
      - series: up{job="steadyline-levels", instance="p"}
        values: 0x20
      - series: steadyline_ready{job="steadyline", instance="a"}
        values: 0x9 1x10
    alert_rule_test:
      - { eval_time: 9m, alertname: SteadylineLevelsMissing, exp_alerts: [] }
      - eval_time: 16m
        alertname: SteadylineLevelsMissing
        exp_alerts:
          - exp_labels: { severity: warning, job: steadyline-levels, instance: p }
            exp_annotations:
              summary: Prometheus cannot read the levels.
              description: Check the token and address of the job steadyline-levels.

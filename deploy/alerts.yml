# Example Prometheus rules. docs/monitoring.md has the scrape jobs that they expect.
groups:
  - name: monro
    rules:
      - alert: MonroDown
        expr: up{job="monro"} == 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: MonroRefusesWrites
        expr: monro_writable == 0 or increase(monro_commit_failures_total[5m]) > 0
        annotations:
          summary: "{{ $labels.instance }} cannot store what it is sent. See /healthz/writes and its log."
      - alert: MonroSlowCommits
        expr: histogram_quantile(0.99, rate(monro_commit_duration_seconds_bucket[5m])) > 0.5
        for: 10m
        annotations:
          summary: "The disk of {{ $labels.instance }} is slowing its senders."
      - alert: MonroRefusesObservations
        expr: rate(monro_observations_refused_total{reason!~"not_newer|not_found"}[5m]) > 0
        for: 15m
        annotations:
          summary: "{{ $labels.instance }} keeps refusing observations as {{ $labels.reason }}."
      # A source may send only now and then, so this does not wait for a steady rate.
      - alert: MonroDropsUnmatched
        expr: increase(monro_observations_refused_total{reason="not_found"}[1h]) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} drops points that no estimator or template matches. See monro list --unmatched."
      # A resend is skipped too, but is soon over.
      - alert: MonroSkipsPoints
        expr: rate(monro_observations_refused_total{reason="not_newer"}[5m]) > 0
        for: 15m
        annotations:
          summary: "{{ $labels.instance }} keeps skipping points for their times. Its log names a series, whose notice says what to do."
      - alert: MonroRefusesLines
        expr: rate(monro_influx_points_total{outcome="refused"}[5m]) > 0
        for: 15m
        annotations:
          summary: "{{ $labels.instance }} keeps refusing lines, which their senders drop. Its log has an example."
      # In a cluster, only the node that runs the subscription has this series.
      - alert: MonroBrokerAway
        expr: monro_mqtt_connected == 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} gets nothing from {{ $labels.broker }}. See monro subscriptions."
      - alert: MonroBrokerDrops
        expr: increase(monro_mqtt_messages_total{outcome="dropped_by_broker"}[15m]) > 0
        annotations:
          summary: "{{ $labels.broker }} has dropped messages for {{ $labels.instance }}. Give it a longer queue."
      - alert: MonroRefusesReadings
        expr: rate(monro_mqtt_readings_total{outcome="refused"}[15m]) > 0
        for: 20m
        annotations:
          summary: "{{ $labels.instance }} keeps refusing readings from MQTT. See monro subscriptions."
      - alert: MonroWebhookFails
        expr: monro_alerts_pending > 0 unless on(instance) increase(monro_webhook_posts_total{outcome="delivered"}[5m]) > 0
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} cannot deliver its alerts. Its log says why."
      - alert: MonroNearlyFull
        expr: monro_estimator_memory_bytes > 0.9 * monro_estimator_memory_limit_bytes
        annotations:
          summary: "{{ $labels.instance }} will soon refuse new estimators. Delete some, or raise --max-memory."

  - name: monro-estimates
    rules:
      # Without this, a scrape that fails would silence every rule below.
      - alert: MonroEstimatesUnscraped
        expr: up{job="monro-estimates"} == 0
        for: 2m
        annotations:
          summary: "The estimates of {{ $labels.instance }} cannot be scraped. If they are too many, scrape narrower prefixes, or no figures."
      - alert: EstimateLosesPoints
        expr: monro_estimate_notice{code="repeated_times"}
        for: 15m
        annotations:
          summary: "{{ $labels.name }} keeps skipping points as resends. Give each sender its own tag, and finer times."
      # These four notices come from a sensor, and from the default tracker.
      - alert: SensorStuck
        expr: monro_estimate_notice{code="stuck"}
        annotations:
          summary: "{{ $labels.name }} repeats one value. Check the sensor, and whatever relays its readings."
      - alert: SensorOutOfRange
        expr: monro_estimate_notice{code="out_of_range"}
        for: 5m
        annotations:
          summary: "{{ $labels.name }} reads far outside its usual range. Check for an error code, or a change of units."
      - alert: SensorErratic
        expr: monro_estimate_notice{code="erratic"}
        for: 5m
        annotations:
          summary: "{{ $labels.name }} is much noisier than usual. Check its wiring and its power."
      - alert: SensorSilent
        expr: monro_estimate_notice{code="silent"}
        for: 2m
        annotations:
          summary: "{{ $labels.name }} has sent nothing for much longer than usual. Check its battery and its link."
      # This one comes from a sensor only. It may last for just a few readings, so there is no wait.
      - alert: SensorUnusual
        expr: monro_estimate_notice{code="unusual"}
        annotations:
          summary: "{{ $labels.name }} is far outside its forecasts. Check what it measures, and then the sensor."
      # This one needs bounds or missing codes in the spec's readings.
      - alert: SensorInvalid
        expr: monro_estimate_notice{code="invalid"}
        for: 5m
        annotations:
          summary: "{{ $labels.name }} keeps sending error codes or impossible values, so its estimate is growing old."
      # This one comes from a filter, a regression or a root finder.
      - alert: EstimateDiverging
        expr: monro_estimate_notice{code="diverging"}
        annotations:
          summary: "{{ $labels.name }} is running away. Its notice says which setting to change."
      # Other kinds do not learn their pace, so they need a fixed limit. It also counts the daemon's own downtime.
      - alert: EstimateIdle
        expr: monro_estimate_age_seconds{kind!~"sensor|tracker"} > 900
        annotations:
          summary: "{{ $labels.name }} has counted nothing for 15 minutes."
      # This is for the causes that have no rule of their own.
      - alert: EstimateUntrustworthy
        expr: >-
          monro_estimate_status{status=~"unreliable|diverged"} unless on (instance, name)
          monro_estimate_notice{code=~"stuck|out_of_range|erratic|silent|unusual|invalid|diverging"}
        for: 10m
        annotations:
          summary: "{{ $labels.name }} is {{ $labels.status }}. Its notices say what to do."
      # The whole interval is past the limit, so noise alone will seldom raise this.
      - alert: LatencySurelyHigh
        expr: monro_estimate_lower{name="api/latency", component="0.99"} > 250
        annotations:
          summary: "The 99th percentile of {{ $labels.name }} is above {{ $value }}."

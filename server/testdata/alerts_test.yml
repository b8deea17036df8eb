# For promtool test rules.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a failed scrape of the estimates is not silent
    interval: 1m
    input_series:
      - {series: 'up{job="monro-estimates", instance="a"}', values: 1 0x5}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{alertname="MonroEstimatesUnscraped"}', value: 1}]
  - name: points that keep being skipped alert, and one resend does not
    interval: 1m
    input_series:
      - {series: 'monro_observations_refused_total{reason="not_newer", instance="steady"}', values: 0+10x30}
      - {series: 'monro_observations_refused_total{reason="not_newer", instance="once"}', values: 0 1000x29}
    promql_expr_test:
      - expr: count by (alertname, instance) (max_over_time(ALERTS{alertstate="firing"}[30m]))
        eval_time: 30m
        exp_samples: [{labels: '{alertname="MonroSkipsPoints", instance="steady"}', value: 1}]
  - name: a short unusual stretch alerts, and a forecast that warms up does not
    interval: 1m
    input_series:
      - {series: 'monro_estimate_notice{code="unusual", name="a"}', values: _ 1 stale}
      - {series: 'monro_estimate_notice{code="warming_up", name="b"}', values: 1x30}
    promql_expr_test:
      - expr: count by (alertname, name) (max_over_time(ALERTS{alertstate="firing"}[30m]))
        eval_time: 30m
        exp_samples: [{labels: '{alertname="SensorUnusual", name="a"}', value: 1}]
  - name: each notice of health raises one alert, and a slow sensor none
    interval: 1m
    input_series:
      - {series: 'monro_estimate_notice{code="stuck", name="stuck"}', values: 1x30}
      - {series: 'monro_estimate_notice{code="silent", name="silent"}', values: 1x30}
      - {series: 'monro_estimate_notice{code="out_of_range", name="out_of_range"}', values: 1x30}
      - {series: 'monro_estimate_notice{code="erratic", name="erratic"}', values: 1x30}
      - {series: 'monro_estimate_notice{code="unusual", name="unusual"}', values: 1x30}
      - {series: 'monro_estimate_notice{code="diverging", name="diverging"}', values: 1x30}
      - {series: 'monro_estimate_status{status="unreliable", name="stuck"}', values: 1x30}
      - {series: 'monro_estimate_status{status="diverged", name="diverging"}', values: 1x30}
      - {series: 'monro_estimate_status{status="unreliable", name="other"}', values: 1x30}
      - {series: 'monro_estimate_age_seconds{kind="sensor", name="hourly"}', values: 0+60x30}
      - {series: 'monro_estimate_age_seconds{kind="mean", name="idle"}', values: 0+60x30}
    promql_expr_test:
      - expr: count by (alertname, name) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="SensorStuck", name="stuck"}', value: 1}
          - {labels: '{alertname="SensorSilent", name="silent"}', value: 1}
          - {labels: '{alertname="SensorOutOfRange", name="out_of_range"}', value: 1}
          - {labels: '{alertname="SensorErratic", name="erratic"}', value: 1}
          - {labels: '{alertname="SensorUnusual", name="unusual"}', value: 1}
          - {labels: '{alertname="EstimateDiverging", name="diverging"}', value: 1}
          - {labels: '{alertname="EstimateUntrustworthy", name="other"}', value: 1}
          - {labels: '{alertname="EstimateIdle", name="idle"}', value: 1}
  - name: sources that lose readings alert, and a short break does not
    interval: 1m
    input_series:
      - {series: 'monro_mqtt_connected{broker="b", instance="away"}', values: 1 0x29}
      - {series: 'monro_mqtt_connected{broker="b", instance="back"}', values: 1 0 1x28}
      - {series: 'monro_mqtt_readings_total{outcome="refused", instance="steady"}', values: 0+1x30}
      - {series: 'monro_mqtt_readings_total{outcome="refused", instance="once"}', values: 0 5x29}
      - {series: 'monro_observations_refused_total{reason="not_found", instance="unmatched"}', values: 0+10x30}
    promql_expr_test:
      - expr: count by (alertname, instance) (max_over_time(ALERTS{alertstate="firing"}[30m]))
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="MonroBrokerAway", instance="away"}', value: 1}
          - {labels: '{alertname="MonroRefusesReadings", instance="steady"}', value: 1}
          - {labels: '{alertname="MonroDropsUnmatched", instance="unmatched"}', value: 1}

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

rule_files: [alerts.yml]

tests:
  - name: a site is out of service only when its last node is
    interval: 1m
    input_series:
      - { series: 'up{job="pum-sidecar", site="berlin", instance="a"}', values: 1 0x9 }
      - { series: 'up{job="pum-sidecar", site="berlin", instance="b"}', values: 1x10 }
      - { series: 'pum_ready{site="berlin", instance="a"}', values: 1 stale }
      - { series: 'pum_ready{site="berlin", instance="b"}', values: 1x4 0x5 }
    alert_rule_test:
      - { eval_time: 4m, alertname: PumSiteOutOfService, exp_alerts: [] }
      - eval_time: 7m
        alertname: PumSiteOutOfService
        exp_alerts:
          - exp_labels: { severity: critical, site: berlin }
            exp_annotations:
              summary: No node of berlin is ready
              description: Nobody can log in there, and calls may not follow its users.

  - name: a table that stays behind
    interval: 1m
    input_series:
      - { series: 'pum_table_lag_seconds{instance="a", switch="pbx"}', values: 0 2 60 }
    alert_rule_test:
      - { eval_time: 1m, alertname: PumTableBehind, exp_alerts: [] }
      - eval_time: 2m
        alertname: PumTableBehind
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, switch: pbx }
            exp_annotations:
              summary: The table in pbx is 1m 0s behind
              description: Calls to people who have moved since then ring their old desks. `pum-sidecar status` says why.

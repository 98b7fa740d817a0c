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

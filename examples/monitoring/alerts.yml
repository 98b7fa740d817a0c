groups:
  - name: pum-sidecar
    rules:
      - alert: PumNodeDown
        expr: up{job="pum-sidecar"} == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: Log-ins need another node of the site. Calls follow the switch's table, if it has one.

      - alert: PumSiteOutOfService
        # A node that does not answer has no pum_ready, so the scrape's own up decides too.
        expr: count by (site) (up{job="pum-sidecar"}) unless count by (site) (pum_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No node of {{ $labels.site }} is ready"
          description: Nobody can log in there, and calls may not follow its users.

      - alert: PumStoreDown
        expr: pum_part_up{kind="store"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its store"
          description: Log-ins fail. Calls follow the switch's table, get a recent answer, or go on in the switch's own dialplan.

      - alert: PumPartDown
        expr: pum_part_up{kind=~"switch|peer|plugin|data|table"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.kind }} {{ $labels.name }} is down on {{ $labels.instance }}"
          description: "`pum-sidecar status` says why."

      - alert: PumTableBehind
        expr: pum_table_lag_seconds > 30
        labels: { severity: critical }
        annotations:
          summary: "The table in {{ $labels.switch }} is {{ $value | humanizeDuration }} behind"
          description: Calls to people who have moved since then ring their old desks. `pum-sidecar status` says why.

      - alert: PumRoutingSlow
        expr: histogram_quantile(0.99, sum by (site, instance, le) (rate(pum_routing_duration_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Verdicts on {{ $labels.instance }} take {{ $value | humanizeDuration }}"
          description: A dialplan waits for a second. `pum-sidecar trace` shows whether a peer is slow.

      - alert: PumRoutingWithoutStore
        expr: increase(pum_storeless_verdicts_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Calls on {{ $labels.switch }} were routed with neither the store nor a recent answer"
          description: Some may have missed a user who is logged in.

      - alert: PumManyWrongPINs
        expr: sum by (site) (increase(pum_refusals_total{reason="pumUserFailedAuthentication"}[10m])) > 50
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanize }} wrong PINs at {{ $labels.site }} in ten minutes"
          description: "`pum-sidecar history --kind failure` shows for whom, and from which desks."

      - alert: PumPeerNotUnderstood
        expr: increase(pum_qsig_malformed_messages_total[15m]) > 0 or increase(pum_qsig_errors_total{error="reject"}[15m]) > 0
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} and a peer do not understand each other's QSIG"
          description: "`pum-sidecar trace --recent --verbose` has the messages."

      - alert: PumHistoryDropped
        expr: increase(pum_history_dropped_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The audit trail lacks entries of {{ $labels.instance }}"
          description: The store did not take them in time. The node's log has them.

      - alert: PumPluginTrouble
        expr: increase(pum_plugin_dropped_events_total[15m]) > 0 or increase(pum_plugin_restarts_total[15m]) > 3
        labels: { severity: warning }
        annotations:
          summary: "The plugin {{ $labels.plugin }} on {{ $labels.instance }} loses events or keeps crashing"
          description: The node's log has its output.

      - alert: PumSpanDetached
        expr: increase(pum_span_detaches_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Asterisk's shim left {{ $labels.instance }}"
          description: Asterisk was restarted, or the node was too slow for a PRI span.

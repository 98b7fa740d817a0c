global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: pum-sidecar
    # For nodes whose [api] has a certificate:
    # scheme: https
    # tls_config: { ca_file: ca.pem }
    static_configs:
      # One entry for each site, with all its nodes. The alerts and the dashboard group by this label.
      - labels: { site: berlin }
        targets: ["127.0.0.1:8029"]

global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: crossbook
    authorization:
      credentials_file: /run/crossbook/admin-token
    static_configs:
      - targets: ["venue:9000"]

apiVersion: 1
providers:
  - name: crossbook
    type: file
    options:
      path: /etc/grafana/dashboards

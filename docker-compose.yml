# The default venue with Prometheus and Grafana, on loopback only. See docs/guide/operations.md.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # Writes the admin token: CROSSBOOK_ADMIN_TOKEN if it is set, or else a random one, which is kept.
  token:
    <<: *confined
    build: .
    network_mode: none
    environment:
      CROSSBOOK_ADMIN_TOKEN: ${CROSSBOOK_ADMIN_TOKEN:-}
    entrypoint:
      - sh
      - -ec
      - |
        umask 027
        file=/run/crossbook/admin-token
        if [ -n "$$CROSSBOOK_ADMIN_TOKEN" ]; then
          printf '%s\n' "$$CROSSBOOK_ADMIN_TOKEN" > "$$file"
        elif [ ! -s "$$file" ]; then
          python -c 'import secrets; print(secrets.token_hex(24))' > "$$file"
        fi
    volumes:
      - token:/run/crossbook

  venue:
    <<: *confined
    build: .
    command: [--admin-token-file, /run/crossbook/admin-token]
    depends_on:
      token: { condition: service_completed_successfully }
    ports:
      - 127.0.0.1:9000-9009:9000-9009
      - 127.0.0.1:9012:9012
    read_only: true
    tmpfs: [/tmp]
    volumes:
      - data:/data
      - token:/run/crossbook:ro

  prometheus:
    <<: *confined
    image: prom/prometheus:v2.53.4
    group_add: ["10001"] # to read the token
    depends_on:
      token: { condition: service_completed_successfully }
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
      - token:/run/crossbook:ro

  # Anyone who reaches it may look. It has no accounts, and so no password to ship.
  grafana:
    <<: *confined
    image: grafana/grafana:11.6.1
    environment:
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/crossbook.json
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
    depends_on:
      prometheus: { condition: service_started }
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - ./config/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./config/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro

volumes:
  data:
  prometheus:
  token:

# promtool test rules alerts.test.yml
# In each test the venue "calm" stays short of the alert, and "troubled" does not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: up{instance="calm",job="crossbook"}
        values: 1 1 0 1x17
      - series: up{instance="troubled",job="crossbook"}
        values: 1 1 0x18
    alert_rule_test:
      - { alertname: CrossbookDown, eval_time: 2m }
      - alertname: CrossbookDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: troubled, job: crossbook, severity: critical }
            exp_annotations:
              summary: The venue is down, or refuses Prometheus's token.

  - interval: 1m
    input_series:
      - series: crossbook_process_start_time_seconds{instance="calm"}
        values: 1 2 3x9
      - series: crossbook_process_start_time_seconds{instance="troubled"}
        values: 1 2 3 4x8
    alert_rule_test:
      - { alertname: CrossbookRestarting, eval_time: 2m }
      - alertname: CrossbookRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: The venue has restarted 3 times in 15 minutes.

  - interval: 1m
    input_series:
      - series: crossbook_journal_free_bytes{instance="calm"}
        values: 1073741824x9
      - series: crossbook_journal_free_bytes{instance="troubled"}
        values: 1073741823x9
    alert_rule_test:
      - { alertname: CrossbookDiskFilling, eval_time: 0m }
      - alertname: CrossbookDiskFilling
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: critical }
            exp_annotations:
              summary: The journal's disk has under 1 GiB left. The venue stops when it is full.

  - interval: 1m
    input_series:
      - series: crossbook_processing_seconds_bucket{instance="calm",le="0.00512"}
        values: 0+100x20
      - series: crossbook_processing_seconds_bucket{instance="calm",le="0.01024"}
        values: 0+100x20
      - series: crossbook_processing_seconds_bucket{instance="calm",le="+Inf"}
        values: 0+100x20
      - series: crossbook_processing_seconds_bucket{instance="troubled",le="0.00512"}
        values: 0x20
      - series: crossbook_processing_seconds_bucket{instance="troubled",le="0.01024"}
        values: 0+100x20
      - series: crossbook_processing_seconds_bucket{instance="troubled",le="+Inf"}
        values: 0+100x20
    alert_rule_test:
      - { alertname: CrossbookSlowProcessing, eval_time: 5m }
      - alertname: CrossbookSlowProcessing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: Over 1% of messages take more than 10 ms.

  - interval: 1m
    input_series:
      - series: crossbook_journal_write_seconds_bucket{instance="calm",le="0.04096"}
        values: 0+100x20
      - series: crossbook_journal_write_seconds_bucket{instance="calm",le="0.08192"}
        values: 0+100x20
      - series: crossbook_journal_write_seconds_bucket{instance="calm",le="+Inf"}
        values: 0+100x20
      - series: crossbook_journal_write_seconds_bucket{instance="troubled",le="0.04096"}
        values: 0x20
      - series: crossbook_journal_write_seconds_bucket{instance="troubled",le="0.08192"}
        values: 0+100x20
      - series: crossbook_journal_write_seconds_bucket{instance="troubled",le="+Inf"}
        values: 0+100x20
    alert_rule_test:
      - { alertname: CrossbookSlowJournal, eval_time: 5m }
      - alertname: CrossbookSlowJournal
        eval_time: 6m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: Over 1% of journal writes take more than 50 ms.

  - interval: 1m
    input_series:
      - series: crossbook_event_loop_lag_seconds_bucket{instance="calm",le="0.08192"}
        values: 0+100x20
      - series: crossbook_event_loop_lag_seconds_bucket{instance="calm",le="0.16384"}
        values: 0+100x20
      - series: crossbook_event_loop_lag_seconds_bucket{instance="calm",le="+Inf"}
        values: 0+100x20
      - series: crossbook_event_loop_lag_seconds_bucket{instance="troubled",le="0.08192"}
        values: 0x20
      - series: crossbook_event_loop_lag_seconds_bucket{instance="troubled",le="0.16384"}
        values: 0+100x20
      - series: crossbook_event_loop_lag_seconds_bucket{instance="troubled",le="+Inf"}
        values: 0+100x20
    alert_rule_test:
      - { alertname: CrossbookEventLoopLagging, eval_time: 5m }
      - alertname: CrossbookEventLoopLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: Over 1% of the clock's ticks are more than 100 ms late.

  - interval: 1m
    input_series:
      - series: crossbook_open_orders{instance="calm"}
        values: 900x9
      - series: crossbook_max_open_orders{instance="calm"}
        values: 1000x9
      - series: crossbook_open_orders{instance="troubled"}
        values: 901x9
      - series: crossbook_max_open_orders{instance="troubled"}
        values: 1000x9
    alert_rule_test:
      - { alertname: CrossbookOpenOrdersNearLimit, eval_time: 0m }
      - alertname: CrossbookOpenOrdersNearLimit
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: Open orders are over 90% of limits.open_orders.

  - interval: 1m
    input_series:
      - series: crossbook_send_backlog_messages{instance="calm",port="alfa"}
        values: 10000x9
      - series: crossbook_send_backlog_messages{instance="troubled",port="alfa"}
        values: 10001x9
    alert_rule_test:
      - { alertname: CrossbookSlowReader, eval_time: 0m }
      - alertname: CrossbookSlowReader
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: troubled, port: alfa, severity: warning }
            exp_annotations:
              summary: A client of port alfa is 10001 messages behind.

  - interval: 1m
    input_series:
      - series: crossbook_refused_logins_total{instance="calm",port="alfa"}
        values: 0+1x9
      - series: crossbook_refused_logins_total{instance="troubled",port="alfa"}
        values: 0+3x9
    alert_rule_test:
      - { alertname: CrossbookLoginsRefused, eval_time: 1m }
      - alertname: CrossbookLoginsRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: { instance: troubled, port: alfa, severity: warning }
            exp_annotations:
              summary: Port alfa keeps refusing logins. The log says why.

  - interval: 1m
    input_series:
      - series: crossbook_refused_connections_total{instance="calm",port="alfa"}
        values: 7x9
      - series: crossbook_refused_connections_total{instance="troubled",port="alfa"}
        values: 0 0 1x7
    alert_rule_test:
      - { alertname: CrossbookConnectionsRefused, eval_time: 1m }
      - alertname: CrossbookConnectionsRefused
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: troubled, port: alfa, severity: warning }
            exp_annotations:
              summary: Port alfa has refused a connection for being over a limit.

  - interval: 1m
    input_series:
      - series: crossbook_port_rejects_total{instance="calm",port="alfa"}
        values: 0+24x20
      - series: crossbook_messages_received_total{instance="calm",port="alfa",type="O"}
        values: 0+60x20
      - series: crossbook_messages_received_total{instance="calm",port="alfa",type="X"}
        values: 0+40x20
      - series: crossbook_port_rejects_total{instance="calm",port="seldom"}
        values: 0+1x20
      - series: crossbook_messages_received_total{instance="calm",port="seldom",type="O"}
        values: 0+1x20
      - series: crossbook_port_rejects_total{instance="troubled",port="alfa"}
        values: 0+26x20
      - series: crossbook_messages_received_total{instance="troubled",port="alfa",type="O"}
        values: 0+60x20
      - series: crossbook_messages_received_total{instance="troubled",port="alfa",type="X"}
        values: 0+40x20
    alert_rule_test:
      - { alertname: CrossbookManyRejects, eval_time: 5m }
      - alertname: CrossbookManyRejects
        eval_time: 8m
        exp_alerts:
          - exp_labels: { instance: troubled, port: alfa, severity: warning }
            exp_annotations:
              summary: Over a quarter of port alfa's messages are rejected orders.

  - interval: 1m
    input_series:
      - series: crossbook_kill_switch_triggered{instance="calm",mpid="ALFA"}
        values: 0x9
      - series: crossbook_kill_switch_triggered{instance="troubled",mpid="ALFA"}
        values: 0 1x8
    alert_rule_test:
      - { alertname: CrossbookKillSwitchTriggered, eval_time: 0m }
      - alertname: CrossbookKillSwitchTriggered
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: troubled, mpid: ALFA, severity: critical }
            exp_annotations:
              summary: ALFA's Kill Switch is triggered.

  - interval: 1m
    input_series:
      - series: crossbook_risk_utilisation_ratio{instance="calm",mpid="ALFA",exposure="gross_notional"}
        values: 0.9x9
      - series: crossbook_kill_switch_triggered{instance="calm",mpid="ALFA"}
        values: 0x9
      - series: crossbook_risk_utilisation_ratio{instance="calm",mpid="BRVO",exposure="gross_executed"}
        values: 1.1x9
      - series: crossbook_kill_switch_triggered{instance="calm",mpid="BRVO"}
        values: 1x9
      - series: crossbook_risk_utilisation_ratio{instance="troubled",mpid="ALFA",exposure="gross_notional"}
        values: 0.5 0.91x8
      - series: crossbook_kill_switch_triggered{instance="troubled",mpid="ALFA"}
        values: 0x9
    alert_rule_test:
      - { alertname: CrossbookRiskLevelNear, eval_time: 0m }
      - alertname: CrossbookRiskLevelNear
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: troubled, mpid: ALFA, exposure: gross_notional, severity: warning }
            exp_annotations:
              summary: ALFA has used over 90% of its gross_notional level.

  - interval: 1m
    input_series:
      - series: crossbook_webhook_failures_total{instance="calm",owner="bank"}
        values: 3x9
      - series: crossbook_webhook_failures_total{instance="troubled",owner="bank"}
        values: 0 0 1x7
    alert_rule_test:
      - { alertname: CrossbookWebhookFailing, eval_time: 1m }
      - alertname: CrossbookWebhookFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: troubled, owner: bank, severity: warning }
            exp_annotations:
              summary: bank's webhook has lost a risk notification.

  - interval: 1m
    input_series:
      - series: crossbook_symbols{instance="calm",state="trading"}
        values: 5x20
      - series: crossbook_symbols{instance="calm",state="paused"}
        values: 1x5 0x14
      - series: crossbook_symbols{instance="calm",state="halted"}
        values: 0x20
      - series: crossbook_symbols{instance="troubled",state="trading"}
        values: 4x20
      - series: crossbook_symbols{instance="troubled",state="paused"}
        values: 0x20
      - series: crossbook_symbols{instance="troubled",state="halted"}
        values: 1x20
    alert_rule_test:
      - { alertname: CrossbookSymbolsHalted, eval_time: 14m }
      - alertname: CrossbookSymbolsHalted
        eval_time: 15m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: info }
            exp_annotations:
              summary: For 15 minutes, at least one symbol has not been trading.

  - interval: 1m
    input_series:
      - series: crossbook_clock_slip_seconds_total{instance="calm"}
        values: 0+2x12
      - series: crossbook_clock_slip_seconds_total{instance="troubled"}
        values: 0+30x12
    alert_rule_test:
      - { alertname: CrossbookClockSlipping, eval_time: 2m }
      - alertname: CrossbookClockSlipping
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: The venue cannot keep up with its clock, which is losing over 5% of its speed.

  - interval: 1m
    input_series:
      - series: crossbook_log_lines_dropped_total{instance="calm",cause="rate"}
        values: 0+50x6
      - series: crossbook_log_lines_dropped_total{instance="troubled",cause="output"}
        values: 0 0 0 0 7 7 7
    alert_rule_test:
      - { alertname: CrossbookLogsLost, eval_time: 3m }
      - alertname: CrossbookLogsLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: troubled, cause: output, severity: warning }
            exp_annotations:
              summary: Log lines are being lost, because nothing takes them from standard error.

  - interval: 1m
    input_series:
      - series: crossbook_lockstep_current_wait_seconds{instance="calm"}
        values: 0 0.002 10 9 0
      - series: crossbook_lockstep_current_wait_seconds{instance="troubled"}
        values: 0 0 11 71 0
    alert_rule_test:
      - { alertname: CrossbookLockstepWaiting, eval_time: 1m }
      - alertname: CrossbookLockstepWaiting
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: warning }
            exp_annotations:
              summary: The clock has waited over 10 s for an algo to finish one step.
      - { alertname: CrossbookLockstepWaiting, eval_time: 4m }

  - interval: 1m
    input_series:
      - series: crossbook_playback_state{instance="calm",state="finished"}
        values: 0 1 1 1
      - series: crossbook_playback_state{instance="calm",state="stopped"}
        values: 0x3
      - series: crossbook_playback_state{instance="troubled",state="playing"}
        values: 1 1 0 1
      - series: crossbook_playback_state{instance="troubled",state="stopped"}
        values: 0 0 1 0
    alert_rule_test:
      - { alertname: CrossbookPlaybackStopped, eval_time: 1m }
      - alertname: CrossbookPlaybackStopped
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: troubled, state: stopped, severity: warning }
            exp_annotations:
              summary: An error has stopped playback. GET /v1/playback and the log have the cause.
      - { alertname: CrossbookPlaybackStopped, eval_time: 3m }

  - interval: 1m
    input_series:
      - series: crossbook_symbols{instance="calm",state="operational_halt"}
        values: 1x10 0x9
      - series: crossbook_symbols{instance="troubled",state="operational_halt"}
        values: 1x20
    alert_rule_test:
      - alertname: CrossbookSymbolsHalted
        eval_time: 15m
        exp_alerts:
          - exp_labels: { instance: troubled, severity: info }
            exp_annotations:
              summary: For 15 minutes, at least one symbol has not been trading.

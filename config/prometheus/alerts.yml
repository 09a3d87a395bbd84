groups:
  - name: crossbook
    rules:
      - alert: CrossbookDown
        expr: up{job="crossbook"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The venue is down, or refuses Prometheus's token.

      - alert: CrossbookRestarting
        expr: changes(crossbook_process_start_time_seconds[15m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: The venue has restarted {{ $value }} times in 15 minutes.

      - alert: CrossbookDiskFilling
        expr: crossbook_journal_free_bytes < 2 ^ 30
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The journal's disk has under 1 GiB left. The venue stops when it is full.

      - alert: CrossbookSlowProcessing
        expr: histogram_quantile(0.99, rate(crossbook_processing_seconds_bucket[5m])) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of messages take more than 10 ms.

      - alert: CrossbookSlowJournal
        expr: histogram_quantile(0.99, rate(crossbook_journal_write_seconds_bucket[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of journal writes take more than 50 ms.

      - alert: CrossbookEventLoopLagging
        expr: histogram_quantile(0.99, rate(crossbook_event_loop_lag_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of the clock's ticks are more than 100 ms late.

      - alert: CrossbookClockSlipping
        expr: rate(crossbook_clock_slip_seconds_total[5m]) > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The venue cannot keep up with its clock, which is losing over 5% of its speed.

      # No "for": by default, the run fails and the wait ends at 30 s.
      - alert: CrossbookLockstepWaiting
        expr: crossbook_lockstep_current_wait_seconds > 10
        labels: { severity: warning }
        annotations:
          summary: The clock has waited over 10 s for an algo to finish one step.

      - alert: CrossbookPlaybackStopped
        expr: crossbook_playback_state{state="stopped"} == 1
        labels: { severity: warning }
        annotations:
          summary: An error has stopped playback. GET /v1/playback and the log have the cause.

      - alert: CrossbookLogsLost
        expr: increase(crossbook_log_lines_dropped_total{cause="output"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Log lines are being lost, because nothing takes them from standard error.

      - alert: CrossbookOpenOrdersNearLimit
        expr: crossbook_open_orders / crossbook_max_open_orders > 0.9
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Open orders are over 90% of limits.open_orders.

      - alert: CrossbookSlowReader
        expr: crossbook_send_backlog_messages > 10000
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A client of port {{ $labels.port }} is {{ $value }} messages behind.

      - alert: CrossbookLoginsRefused
        expr: increase(crossbook_refused_logins_total[5m]) > 10
        labels: { severity: warning }
        annotations:
          summary: Port {{ $labels.port }} keeps refusing logins. The log says why.

      - alert: CrossbookConnectionsRefused
        expr: increase(crossbook_refused_connections_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Port {{ $labels.port }} has refused a connection for being over a limit.

      - alert: CrossbookManyRejects
        expr: |
          rate(crossbook_port_rejects_total[5m])
            / sum without (type) (rate(crossbook_messages_received_total[5m])) > 0.25
          and rate(crossbook_port_rejects_total[5m]) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over a quarter of port {{ $labels.port }}'s messages are rejected orders.

      - alert: CrossbookKillSwitchTriggered
        expr: crossbook_kill_switch_triggered == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.mpid }}'s Kill Switch is triggered."

      - alert: CrossbookRiskLevelNear
        expr: |
          crossbook_risk_utilisation_ratio > 0.9
          unless ignoring (exposure) crossbook_kill_switch_triggered == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.mpid }} has used over 90% of its {{ $labels.exposure }} level."

      - alert: CrossbookWebhookFailing
        expr: increase(crossbook_webhook_failures_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.owner }}'s webhook has lost a risk notification."

      - alert: CrossbookSymbolsHalted
        expr: sum without (state) (crossbook_symbols{state!="trading"}) > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: For 15 minutes, at least one symbol has not been trading.

# Example Prometheus rules. docs/operations.md has the cure for each symptom.
# Every relay reports the same gauges, hence max() and not sum().
groups:
  - name: earmark
    rules:
      - alert: EarmarkRelayAbsent
        expr: absent(earmark_store_up)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No relay is being scraped, so the alerts on queues are blind.

      - alert: EarmarkStoreDown
        expr: max by (store) (earmark_store_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The relay cannot reach {{ $labels.store }}."

      - alert: EarmarkOutboxStalled
        expr: max by (topic) (earmark_outbox_oldest_seconds) > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Messages for {{ $labels.topic }} are not leaving the outbox."

      - alert: EarmarkConsumerBehind
        expr: >-
          max by (topic) (min_over_time(earmark_consumer_lag[10m])) > 0
          and max by (topic) (delta(earmark_consumer_lag[10m])) >= 0
          unless max by (topic) (resets(earmark_consumer_lag[10m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The lag of {{ $labels.topic }} has not fallen in ten minutes."

      - alert: EarmarkDeadLetters
        expr: max by (topic) (earmark_dead_letters) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} dead letters of {{ $labels.topic }} wait for an operator."

      - alert: EarmarkBacklogOld
        expr: max(earmark_backlog_oldest_seconds) > 2 * 3600
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A transcription has been unfinished for over two hours.

      - alert: EarmarkSignaturesRejected
        expr: sum(increase(earmark_receipts_total{verdict="rejected"}[15m])) > 3
        labels: {severity: warning}
        annotations:
          summary: Webhooks are failing their signature check.

      - alert: EarmarkProviderDown
        expr: max by (provider) (earmark_provider_down) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.provider }} keeps failing, or refuses the account."

      - alert: EarmarkProviderErrors
        expr: >-
          sum by (provider, kind)
          (increase(earmark_provider_errors_total{kind!~"BadAudio|Limited"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "Calls to {{ $labels.provider }} are failing ({{ $labels.kind }})."

      - alert: EarmarkSlowSubmits
        expr: >-
          histogram_quantile(0.95,
          sum by (le) (rate(earmark_stage_seconds_bucket{stage="submit"}[30m]))) > 300
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: One submit in twenty takes over five minutes.

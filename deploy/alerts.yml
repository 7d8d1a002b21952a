# Prometheus rules for Earmark. docs/operations.md has the remedy for each, and `earmark status`
# says whom it affects. Every relay reports the same gauges, hence max() and not sum().
groups:
  # These follow the rules behind `earmark status`, and take their severity from the metric:
  # critical where work is held up, and otherwise warning.
  - name: earmark
    rules:
      - alert: EarmarkWorkStalled
        expr: >-
          max by (subject, severity) (earmark_concerns{code="stalled", subject!~"outbox:.*"}) > 0
        for: 2m
        annotations:
          summary: "Nothing takes the {{ $labels.subject }} that are due."

      - alert: EarmarkOutboxStalled
        expr: >-
          max by (subject, severity) (earmark_concerns{code="stalled", subject=~"outbox:.*"}) > 0
        for: 2m
        annotations:
          summary: "Messages are not leaving {{ $labels.subject }}."

      - alert: EarmarkBacklogOld
        expr: max by (subject, severity) (earmark_concerns{code="falling_behind"}) > 0
        for: 10m
        annotations:
          summary: "The queue of {{ $labels.subject }} moves, but is over 15 minutes behind."

      - alert: EarmarkNoProvider
        expr: max by (subject, severity) (earmark_concerns{code="no_provider"}) > 0
        for: 2m
        annotations:
          summary: "No provider is registered."

      - alert: EarmarkProviderDown
        expr: max by (subject, severity) (earmark_concerns{code="provider_down"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} keeps failing, is out of credit or rejects the key."

      - alert: EarmarkProviderPaused
        expr: max by (subject, severity) (earmark_concerns{code="provider_paused"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} limits the rate, and takes no submits."

      - alert: EarmarkSubmitsFailing
        expr: max by (subject, severity) (earmark_concerns{code="submits_failing"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} keeps refusing {{ $value }} jobs."

      - alert: EarmarkSubmitsUnanswered
        expr: max by (subject, severity) (earmark_concerns{code="submits_unanswered"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} has not answered the submits of {{ $value }} jobs."

      - alert: EarmarkUnknownOutcomes
        expr: max by (subject, severity) (earmark_concerns{code="unknown_outcomes"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} has not said whether it took {{ $value }} jobs."

      - alert: EarmarkPollsFailing
        expr: max by (subject, severity) (earmark_concerns{code="polls_failing"}) > 0
        for: 5m
        annotations:
          summary: "Polls of {{ $labels.subject }} are failing."

      - alert: EarmarkResultsLate
        expr: max by (subject, severity) (earmark_concerns{code="results_late"}) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.subject }} is late with the results of {{ $value }} jobs."

      - alert: EarmarkWebhooksMissing
        expr: max by (subject, severity) (earmark_concerns{code="webhooks_missing"}) > 0
        for: 5m
        annotations:
          summary: "Results of {{ $labels.subject }} come only by polling."

      - alert: EarmarkSignaturesRejected
        expr: max by (subject, severity) (earmark_concerns{code="rejected_receipts"}) > 0
        for: 5m
        annotations:
          summary: "Webhooks are failing their signature check."

      - alert: EarmarkEndpointFailing
        expr: max by (subject, severity) (earmark_concerns{code="endpoint_failing"}) > 0
        for: 5m
        annotations:
          summary: "Deliveries fail at {{ $value }} webhook endpoints."

      - alert: EarmarkEndpointDisabled
        expr: max by (subject, severity) (earmark_concerns{code="endpoint_disabled"}) > 0
        for: 5m
        annotations:
          summary: "{{ $value }} disabled webhook endpoints miss events."

      - alert: EarmarkCaptionsLagging
        expr: max by (subject, severity) (earmark_concerns{code="captions_lagging"}) > 0
        for: 2m
        annotations:
          summary: "Captions lag in {{ $value }} live sessions."

      - alert: EarmarkErasuresStuck
        expr: max by (subject, severity) (earmark_concerns{code="erasures_stuck"}) > 0
        for: 5m
        annotations:
          summary: "{{ $value }} erasures are stuck at {{ $labels.subject }}."

      - alert: EarmarkDeadLetters
        expr: max by (subject, severity) (earmark_concerns{code="dead_letters"}) > 0
        for: 5m
        annotations:
          summary: "{{ $value }} dead letters wait for an operator."

      # Postgres cannot tell the rest, so these have rules of their own.
      - alert: EarmarkRelayAbsent
        expr: absent(earmark_store_up)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No relay is being scraped, so the other alerts are blind.

      - alert: EarmarkStoreDown
        expr: max by (store) (earmark_store_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The relay cannot reach {{ $labels.store }}."

      - alert: EarmarkConsumerBehind
        expr: >-
          max by (topic) (min_over_time(earmark_consumer_lag[10m])) > 0
          and max by (topic) (delta(earmark_consumer_lag[10m])) >= 0
          unless max by (topic) (resets(earmark_consumer_lag[10m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The lag of {{ $labels.topic }} has not fallen in ten minutes."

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

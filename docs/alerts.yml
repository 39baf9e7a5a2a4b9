# Example alert rules for Prometheus. They expect the instances of one Starling group to be
# scraped as one job, whose name starts with "starling". Fit the thresholds to your stream.
groups:
  - name: starling
    rules:
      - alert: StarlingDown
        expr: up{job=~"starling.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: If it stopped by itself, the last line of its log names the cause and the way out.

      - alert: StarlingNoLeader
        expr: sum by (job) (starling_role{role="leader"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No instance of {{ $labels.job }} is the leader, so nothing is published."
          description: /readyz gives the reason for each instance.

      - alert: StarlingShardStopped
        expr: starling_shard_failed == 1
        labels: {severity: critical}
        annotations:
          summary: "Shard {{ $labels.shard }} has stopped on {{ $labels.instance }}."
          description: /v1/status gives the cause, and says whether another instance has taken it.

      - alert: StarlingNotPublishing
        expr: |
          sum by (job) (rate(starling_events_total{outcome="changed"}[5m])) > 0
            and sum by (job) (rate(starling_published_epochs_total[5m])) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The graph of {{ $labels.job }} changes, but no epoch is published."
          description: Expected during a rebuild or a long backlog. Otherwise see the leader's /readyz and log.

      - alert: StarlingFallingBehind
        expr: |
          sum by (job, instance) (starling_source_lag_records) > 100000
            and sum by (job, instance) (deriv(starling_source_lag_records[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} messages behind, and not catching up."
          description: It will refuse to go on if messages expire from the input topic unread.

      - alert: StarlingLeaderFlapping
        expr: max by (job) (changes(starling_term[30m])) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} had {{ $value }} starts or takeovers in half an hour."
          description: Look for restarts, and for pauses longer than the session timeout.

      - alert: StarlingRejectingMessages
        # The second part catches a reason's first rejections, when its series has no past.
        expr: |
          increase(starling_rejected_messages_total[15m]) > 0
            or (starling_rejected_messages_total unless starling_rejected_messages_total offset 15m)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects messages: {{ $labels.reason }}."
          description: The rejected topic holds each one, with its reason and origin.

      - alert: StarlingSlowEpochs
        expr: histogram_quantile(0.9, rate(starling_epoch_duration_seconds_bucket[10m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "One in ten epochs on {{ $labels.instance }} takes over {{ $value | humanizeDuration }}."
          description: Assignments arrive late once an epoch takes longer than --interval.

      - alert: StarlingModularityFell
        expr: starling_modularity < avg_over_time(starling_modularity[1d]) - 0.1
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "Modularity on {{ $labels.instance }} fell to {{ $value | printf \"%.2f\" }}."
          description: The graph or a setting has changed.

# Alert rules for Prometheus. Name this file under rule_files, and scrape /metrics of both servers.
# What comes from the store is the same on every node, so the rules take its maximum.
groups:
  - name: blindsum
    rules:
      - alert: BlindsumCannotWrite
        expr: blindsum_aggregator_store_writable == 0 or blindsum_keyholder_store_writable == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot commit; /readyz gives the cause"

      - alert: BlindsumKeyholderUnavailable
        expr: blindsum_aggregator_keyholder_linked == 0 or blindsum_aggregator_keyholder_failing == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} can release no rounds; its log gives the cause"

      - alert: BlindsumRoundsAreStuck
        expr: >-
          max by (job) (blindsum_aggregator_oldest_unreleased_round_age_seconds) > 900
          or max by (job) (blindsum_keyholder_oldest_unfinished_round_age_seconds) > 900
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A round has waited for over 15 minutes; see blindsum status"

      - alert: BlindsumDevicesAreSilent
        expr: max by (job) (blindsum_aggregator_silent_devices{for="1d"}) > 0
        # A device that has just enrolled is silent until its first reading.
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} devices have sent nothing for a day; blindsum fleet --silent 1d names them"

      - alert: BlindsumDevicesAreBlocked
        expr: max by (job) (blindsum_aggregator_blocked_devices) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} devices are blocked for failed proofs; blindsum status names them"

      - alert: BlindsumReadingsAreSetAside
        expr: max by (job) (blindsum_aggregator_set_aside_segments) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Readings are set aside until you retry or discard them; blindsum status gives the reason"

      - alert: BlindsumReadingsAreLeftOut
        expr: >-
          sum by (job) (increase(blindsum_aggregator_rejected_total[1h])) > 0
          or sum by (job) (increase(blindsum_aggregator_expired_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Readings were rejected or expired in the last hour; blindsum fleet shows whose"

      - alert: BlindsumCertificateExpires
        expr: blindsum_tls_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ $labels.instance }} ends within 14 days; renew it, and send SIGHUP"

# Alerts for a scrape job named "ttlproxy".
groups:
  - name: ttlproxy
    rules:
      - alert: TtlproxyDown
        expr: up{job="ttlproxy"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "ttlproxy on {{ $labels.instance }} does not answer."

      - alert: TtlproxyOriginDown
        expr: max without (url) (ttlproxy_origin_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No server of origin {{ $labels.origin }} answers {{ $labels.instance }}."

      - alert: TtlproxyOriginServerDown
        expr: ttlproxy_origin_up == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.url }} of origin {{ $labels.origin }} is down."

      - alert: TtlproxyFetchesFailing
        expr: >
          sum without (url) (rate(ttlproxy_origin_failures_total[5m]))
            > 0.05 * sum without (url) (rate(ttlproxy_origin_requests_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the requests to origin {{ $labels.origin }} fail."

      - alert: TtlproxyBelowTarget
        expr: ttlproxy_limited_by{limited_by!="memory"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Type {{ $labels.type }} is below its floor or target, limited by {{ $labels.limited_by }}."

      - alert: TtlproxyTypeShortOfMemory
        expr: ttlproxy_memory_shortfall_bytes > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Type {{ $labels.type }} is below its floor or target, and lacks about {{ $value | humanize1024 }}B."
          description: "Raise memory, or the type's max_size if it has reached that."

      - alert: TtlproxyShortOfMemory
        expr: ttlproxy_memory_total_shortfall_bytes > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The floors and targets on {{ $labels.instance }} need about {{ $value | humanize1024 }}B more memory."

      - alert: TtlproxyOverSizeTarget
        expr: ttlproxy_size_state{size_state="over"} == 1
        for: 2h
        labels: {severity: info}
        annotations:
          summary: "Type {{ $labels.type }} needs more than its size target to hold its hit ratio."

      - alert: TtlproxySlowHits
        # The median, since slow clients and large bodies decide the tail.
        expr: histogram_quantile(0.5, rate(ttlproxy_request_duration_seconds_bucket{cache="hit"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Half the hits on {{ $labels.instance }} take over 100 ms."

      - alert: TtlproxyReloadRefused
        expr: increase(ttlproxy_failed_reloads_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused a reload, and serves on with its old configuration."

      - alert: TtlproxyLosingLogLines
        expr: increase(ttlproxy_dropped_log_lines_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The logs of {{ $labels.instance }} cannot keep up."

# One view of a fleet, for a scrape job named "ttlproxy". Give each target a label `tier`, "edge" or
# "parent". Ratios are taken of sums, so that each node weighs as much as its traffic.
groups:
  - name: ttlproxy-fleet
    rules:
      - record: tier_type:requests:rate5m
        expr: sum by (tier, type) (rate(ttlproxy_requests_total[5m]))
      - record: tier_type:hits:rate5m
        expr: sum by (tier, type) (rate(ttlproxy_hits_total[5m]))
      - record: tier_type:requested_bytes:rate5m
        expr: sum by (tier, type) (rate(ttlproxy_bytes_requested_total[5m]))
      - record: tier_type:hit_bytes:rate5m
        expr: sum by (tier, type) (rate(ttlproxy_bytes_hit_total[5m]))

      - record: tier_type:ohr:ratio_rate5m
        expr: tier_type:hits:rate5m / tier_type:requests:rate5m
      - record: tier_type:bhr:ratio_rate5m
        expr: tier_type:hit_bytes:rate5m / tier_type:requested_bytes:rate5m
      - record: tier_type:size_bytes:sum
        expr: sum by (tier, type) (ttlproxy_size_bytes)

      # Of what clients ask the edges for, the share that any tier answers.
      - record: fleet:ohr:ratio_rate5m
        expr: sum(tier_type:hits:rate5m) / sum(tier_type:requests:rate5m{tier!="parent"})
      - record: fleet:bhr:ratio_rate5m
        expr: sum(tier_type:hit_bytes:rate5m) / sum(tier_type:requested_bytes:rate5m{tier!="parent"})
      - record: fleet:size_bytes:sum
        expr: sum(tier_type:size_bytes:sum)
      - record: fleet:memory_used_bytes:sum
        expr: sum(ttlproxy_memory_used_bytes)

      - alert: TtlproxyMissingPurges
        expr: ttlproxy_fleet_caught_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not following the fleet's purges."

      - alert: TtlproxyPurgeReachedOneNode
        expr: increase(ttlproxy_fleet_unpublished_purges_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A purge reached {{ $labels.instance }} only; send it again."

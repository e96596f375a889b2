# These expect the scrape job to be called grantkeep.
groups:
  - name: grantkeep
    rules:
      - alert: GrantkeepDown
        expr: absent(up{job="grantkeep"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node answers. Nobody can sign in.

      - alert: GrantkeepNodeDown
        expr: up{job="grantkeep"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: GrantkeepRequestsFailing
        expr: |
          sum(rate(grantkeep_http_requests_total{code=~"5.."}[5m]))
            / sum(rate(grantkeep_http_requests_total[5m])) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 2% of requests fail on our side. The log has the cause.

      - alert: GrantkeepSlow
        expr: |
          histogram_quantile(0.99, sum by (le, route) (rate(grantkeep_http_request_duration_seconds_bucket{route=~".*/(token|introspect)"}[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of requests to {{ $labels.route }} take more than a second."

      - alert: GrantkeepDatabaseUnreachable
        expr: grantkeep_cache_age_seconds > 10
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot confirm its cache with the database, and answers 503."

      - alert: GrantkeepDatabasePoolExhausted
        expr: rate(go_sql_wait_duration_seconds_total{job="grantkeep"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests on {{ $labels.instance }} queue for a connection. Look for a slow database, or raise --database-connections."

      - alert: GrantkeepKeyOperationsFailing
        expr: sum by (operation) (rate(grantkeep_key_operations_total{outcome!="ok"}[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The key back end fails to {{ $labels.operation }}. Vault may be down or sealed, or the token expired."

      - alert: GrantkeepBackgroundWorkFailing
        expr: sum by (job_name) (rate(grantkeep_job_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Background work keeps failing: {{ $labels.job_name }}."

      - alert: GrantkeepOutboxDropping
        expr: sum by (kind) (increase(grantkeep_outbox_total{outcome="dropped"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A full queue drops messages: {{ $labels.kind }}."

      - alert: GrantkeepPluginCrashing
        expr: sum by (plugin) (increase(grantkeep_plugin_restarts_total[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "The plugin {{ $labels.plugin }} keeps being restarted."

      - alert: GrantkeepCredentialsRefused
        expr: |
          sum(rate(grantkeep_oauth_errors_total{error=~"invalid_client|invalid_grant"}[10m]))
            > 1 + (sum(rate(grantkeep_tokens_issued_total[10m])) or vector(0))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More credentials are refused than tokens issued. Someone is guessing, or a client has lost its secret.

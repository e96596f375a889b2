# For promtool test rules. Half an hour of health is followed by half an hour of
# every fault: no alert may fire in the first, and each must in the second.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="grantkeep", instance="a"}'
        values: 1+0x30 0+0x30
      - series: 'grantkeep_http_requests_total{code="200"}'
        values: 0+600x30 18600+600x30
      - series: 'grantkeep_http_requests_total{code="503"}'
        values: 0+6x30 240+60x30
      - series: 'grantkeep_http_request_duration_seconds_bucket{route="/token", le="1"}'
        values: 0+100x30 3090+90x30
      - series: 'grantkeep_http_request_duration_seconds_bucket{route="/token", le="5"}'
        values: 0+100x30 3100+100x30
      - series: 'grantkeep_http_request_duration_seconds_bucket{route="/token", le="+Inf"}'
        values: 0+100x30 3100+100x30
      - series: 'grantkeep_cache_age_seconds{instance="a"}'
        values: 0.5+0x30 60+0x30
      - series: 'go_sql_wait_duration_seconds_total{job="grantkeep", instance="a"}'
        values: 0+1x30 330+300x30
      - series: 'grantkeep_key_operations_total{operation="sign", outcome="ok"}'
        values: 0+60x30 1860+60x30
      - series: 'grantkeep_key_operations_total{operation="sign", outcome="error"}'
        values: 0+0x30 5+5x30
      - series: 'grantkeep_job_failures_total{job_name="rotate keys"}'
        values: 0+0x30 4+4x30
      - series: 'grantkeep_outbox_total{kind="mail", outcome="dropped"}'
        values: 0+0x30 1+1x30
      - series: 'grantkeep_plugin_restarts_total{plugin="ldap"}'
        values: 0+0x30 1+1x30
      - series: 'grantkeep_tokens_issued_total'
        values: 0+100x30 3100+100x30
      - series: 'grantkeep_oauth_errors_total{error="invalid_grant"}'
        values: 0+10x30 1300+1000x30
    promql_expr_test:
      - expr: ALERTS
        eval_time: 30m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="GrantkeepDown"}', value: 1}
          - {labels: '{alertname="GrantkeepNodeDown"}', value: 1}
          - {labels: '{alertname="GrantkeepRequestsFailing"}', value: 1}
          - {labels: '{alertname="GrantkeepSlow"}', value: 1}
          - {labels: '{alertname="GrantkeepDatabaseUnreachable"}', value: 1}
          - {labels: '{alertname="GrantkeepDatabasePoolExhausted"}', value: 1}
          - {labels: '{alertname="GrantkeepKeyOperationsFailing"}', value: 1}
          - {labels: '{alertname="GrantkeepBackgroundWorkFailing"}', value: 1}
          - {labels: '{alertname="GrantkeepOutboxDropping"}', value: 1}
          - {labels: '{alertname="GrantkeepPluginCrashing"}', value: 1}
          - {labels: '{alertname="GrantkeepCredentialsRefused"}', value: 1}

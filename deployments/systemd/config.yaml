# Behind a proxy on this machine that terminates TLS. Any flag of serve can be a key.
public-url: https://auth.example.com
listen: 127.0.0.1:8080
trusted-proxies: [127.0.0.1]
metrics-listen: 127.0.0.1:9090
signup: closed
# keys: vault # or vault-wrapped; see docs/keys.md

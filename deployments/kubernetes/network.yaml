apiVersion: v1
kind: Service
metadata:
  name: grantkeep
spec:
  selector: {app.kubernetes.io/name: grantkeep}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: grantkeep
  # An import of users is a file of up to 64 MiB, in a form, and may take 20 minutes. Unbuffered,
  # a large body to any other address is refused by the node before the controller has stored it.
  # These names are ingress-nginx's; give another controller the same values.
  annotations:
    nginx.ingress.kubernetes.io/proxy-body-size: 65m
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-read-timeout: "1260"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "1260"
spec:
  tls:
    - hosts: [auth.example.com]
      secretName: grantkeep-tls
  rules:
    - host: auth.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: grantkeep, port: {name: http}}
---
# Grantkeep believes X-Forwarded-For from the trusted range, so no other pod in
# that range may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: grantkeep
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: grantkeep}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: http}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: ingress}
    - ports: [{port: metrics}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}

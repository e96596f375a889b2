apiVersion: v1
kind: ServiceAccount
metadata:
  name: grantkeep
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: grantkeep
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: grantkeep}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: grantkeep}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      serviceAccountName: grantkeep
      # The Service's variables would begin like Grantkeep's own.
      enableServiceLinks: false
      # 10 s for the ingress to notice, and 20 s for the requests in flight.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: grantkeep}
      containers:
        - name: grantkeep
          image: grantkeep
          args:
            - serve
            - --metrics-listen=0.0.0.0:9090
            - --plugin-runners=4
            - --database-url-file=/run/secrets/grantkeep/database-url
            - --operator-token-file=/run/secrets/grantkeep/operator-token
            - --vault-kubernetes-token-file=/run/secrets/vault/token
          envFrom:
            - configMapRef: {name: grantkeep}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          startupProbe: # a node may wait ten minutes for another's migration
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 330
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec: {command: [sleep, "10"]}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            # Runners of tenants' plugins count too, and Kubernetes kills the whole container
            # at this limit. Raise it by 704Mi, the most that one can take, for each of --plugin-runners.
            limits: {memory: 3584Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/grantkeep}
            - {name: tmp, mountPath: /tmp}
            - {name: secrets, mountPath: /run/secrets/grantkeep, readOnly: true}
            - {name: vault-login, mountPath: /run/secrets/vault, readOnly: true}
      volumes:
        - {name: data, emptyDir: {}}
        - {name: tmp, emptyDir: {}} # the plugins' sockets
        - name: secrets
          secret: {secretName: grantkeep}
        - name: vault-login
          projected:
            sources:
              - serviceAccountToken: {path: token, audience: vault, expirationSeconds: 3600}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: grantkeep
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: grantkeep}

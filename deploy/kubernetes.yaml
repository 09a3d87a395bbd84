# One venue. Apply it once in each team's or pipeline's namespace; see docs/guide/operations.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: crossbook
  labels:
    app.kubernetes.io/name: crossbook
spec:
  replicas: 1 # a venue is one process; a second replica would be another exchange
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: crossbook
  template:
    metadata:
      labels:
        app.kubernetes.io/name: crossbook
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: venue
          image: crossbook:0.1.0 # as you have built and pushed it
          args: [--admin-token-file, /run/crossbook/admin-token]
          ports:
            - { name: admin, containerPort: 9000 }
          startupProbe: # recovering a long day takes a while
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 10
            failureThreshold: 6
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 10
            failureThreshold: 12
          resources: # no CPU limit: throttling would show as latency
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 12Gi } # for limits.open_orders; the guide has the sum
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
            - { name: token, mountPath: /run/crossbook, readOnly: true }
      volumes:
        - name: data # outlives a crash but not the pod; use a claim to keep the venue
          emptyDir: {}
        - name: tmp
          emptyDir: {}
        - name: token
          secret: { secretName: crossbook, defaultMode: 288 } # 0440
---
apiVersion: v1
kind: Service
metadata:
  name: crossbook
  labels:
    app.kubernetes.io/name: crossbook
spec:
  selector:
    app.kubernetes.io/name: crossbook
  ports:
    - { name: admin, port: 9000 }
    - { name: ouch42, port: 9001 }
    - { name: ouch50, port: 9002 }
    - { name: flite, port: 9003 }
    - { name: rash, port: 9004 }
    - { name: fix, port: 9005 }
    - { name: drop, port: 9006 }
    - { name: itch, port: 9007 }
    - { name: glimpse, port: 9008 }
    - { name: imbalances, port: 9009 }
    - { name: utp, port: 9012 }
---
# The default venue's port logins are public, so only its own namespace may reach those ports.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: crossbook
  labels:
    app.kubernetes.io/name: crossbook
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: crossbook
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
    - from: # the admin API asks for the token, and Prometheus is usually elsewhere
        - namespaceSelector: {}
      ports:
        - port: admin

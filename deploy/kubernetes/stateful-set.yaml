# The pods hold no data, but need lasting host names: a node's MQTT client id comes from its name, and a broker
# may keep a share of the readings for an id that never returns.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: steadyline
  labels:
    app.kubernetes.io/name: steadyline
spec:
  replicas: 2
  minReadySeconds: 5
  serviceName: steadyline
  # No pod waits for another to start. An update still replaces them one at a time.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: steadyline
  template:
    metadata:
      labels:
        app.kubernetes.io/name: steadyline
    spec:
      # Otherwise the Service would set STEADYLINE_PORT to tcp://..., and the server would not start.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The pause before stopping, then at most 5 s for the server to finish, with room to spare.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: steadyline
      containers:
        - name: steadyline
          image: steadyline
          ports:
            - { name: http, containerPort: 8080 }
          env:
            - { name: STEADYLINE_CONFIG, value: /etc/steadyline/config.yaml }
            # By name, so that no pod starts without it and keeps sessions to itself.
            - name: STEADYLINE_STORE
              valueFrom:
                secretKeyRef: { name: steadyline, key: STEADYLINE_STORE }
          envFrom:
            - secretRef: { name: steadyline }
          volumeMounts:
            - { name: config, mountPath: /etc/steadyline, readOnly: true }
          # A node filters on one core. A CPU limit would stall it in bursts, which shows as latency.
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 2Gi }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 30
          # Never /readyz: a restart does not bring Redis back, and would cut every socket.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          # Redis fails for all pods at once. Waiting 30 s keeps them in the Service through a failover,
          # and still takes out a pod that is cut off alone.
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 6
          lifecycle:
            # Lets proxies drop this pod first, so that its clients reconnect to another.
            preStop:
              exec: { command: [sleep, "10"] }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - name: config
          configMap: { name: steadyline }

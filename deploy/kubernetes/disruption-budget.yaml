apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: steadyline
  labels:
    app.kubernetes.io/name: steadyline
spec:
  maxUnavailable: 1
  # With Redis away no pod is ready, which must not block the draining of a machine.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: steadyline

apiVersion: v1
kind: Service
metadata:
  name: steadyline
  labels:
    app.kubernetes.io/name: steadyline
  annotations:
    prometheus.io/scrape: "true"
    prometheus.io/port: "8080"
spec:
  selector:
    app.kubernetes.io/name: steadyline
  ports:
    - { name: http, port: 8080, targetPort: http }

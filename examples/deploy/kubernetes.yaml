# The gateway before the pods that are labelled `app: api`. Build the image yourself, with the
# command and your descriptor set in it.
apiVersion: v1
kind: Service
metadata:
  name: api
spec:
  # Headless: its name gives the address of every ready pod, so that calls are balanced one by one.
  clusterIP: None
  selector: {app: api}
  ports: [{name: grpc, port: 50051}]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  replicas: 2
  selector:
    matchLabels: {app: gateway}
  template:
    metadata:
      labels: {app: gateway}
    spec:
      # More than --drain-delay and --drain-timeout together.
      terminationGracePeriodSeconds: 45
      containers:
        - name: gateway
          image: YOUR_IMAGE
          command: [tonic-issues, gateway]
          args:
            - --descriptor-set=/api.binpb
            - --upstream=http://api:50051
            - --listen=0.0.0.0:8080
            - --admin-listen=0.0.0.0:9090
            - --drain-delay=10s
            - --max-buffered=64MiB
            - --max-connections=128
          resources:
            # It goes with the two limits above: see docs/limits.md before you raise them.
            limits: {memory: 1Gi}
          readinessProbe:
            httpGet: {path: /readyz, port: 9090}
          livenessProbe:
            httpGet: {path: /healthz, port: 9090}
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  selector: {app: gateway}
  ports: [{name: http, port: 8080}]

# Runs the flows of an existing Prefect server. Register them once:
#   kubectl exec deploy/iono-prefect-worker -- prefect --no-prompt deploy --all --prefect-file /opt/iono/flows/prefect.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: iono-prefect-worker
spec:
  replicas: 1
  selector:
    matchLabels: {app: iono-prefect-worker}
  template:
    metadata:
      labels: {app: iono-prefect-worker}
    spec:
      securityContext: {runAsNonRoot: true, runAsUser: 10001}
      containers:
        - name: worker
          image: iono-pipeline
          args: [prefect, worker, start, --pool, iono, --type, process]
          env:
            - {name: IONO_SCHEDULER, value: "tcp://iono-scheduler:8786"}
          envFrom:
            - secretRef: {name: iono}
          resources:
            requests: {cpu: "1", memory: 2Gi}

apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: clonoshare
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      containers:
        - name: scheduler
          image: registry.example.org/clonoshare:0.1.0
          command: [dask, scheduler]
          args:
            - --protocol=tls
            - --port=8786
            - --no-dashboard
            - --dashboard-address=:8787
            - --tls-ca-file=/certificates/ca.pem
            - --tls-cert=/certificates/scheduler.pem
            - --tls-key=/certificates/scheduler.key
          env:
            - {name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION, value: "True"}
            # The operator needs the HTTP port. It has no password, so it serves only /health.
            - {name: DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES, value: '["distributed.http.health"]'}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 4Gi}
          volumeMounts:
            - {name: certificates, mountPath: /certificates, readOnly: true}
      volumes:
        - name: certificates
          secret: {secretName: clonoshare-certificates}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: clonoshare
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 4
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
      containers:
        - name: worker
          image: registry.example.org/clonoshare:0.1.0
          command: [dask, worker]
          args:
            - --name=$(DASK_WORKER_NAME)
            - --protocol=tls
            - --nthreads=4
            # Left unset, Dask would scale the pod's memory by 4 over the cores of the whole node.
            - --memory-limit=7GiB
            - --local-directory=/scratch
            - --no-dashboard
            - --dashboard-address=127.0.0.1:0
            - --tls-ca-file=/certificates/ca.pem
            - --tls-cert=/certificates/worker.pem
            - --tls-key=/certificates/worker.key
          env:
            - {name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION, value: "True"}
            # Left unset, the operator would put a tcp:// address here.
            - {name: DASK_SCHEDULER_ADDRESS, value: "tls://clonoshare-scheduler:8786"}
          envFrom:
            - secretRef: {name: clonoshare-s3}
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
            limits: {memory: 8Gi}
          volumeMounts:
            - {name: certificates, mountPath: /certificates, readOnly: true}
            - {name: scratch, mountPath: /scratch}
      volumes:
        - name: certificates
          secret: {secretName: clonoshare-certificates}
        - name: scratch
          emptyDir: {}

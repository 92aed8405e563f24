apiVersion: v1
kind: ConfigMap
metadata:
  name: clonoshare-nightly
data:
  nightly.toml: |
    source = "s3://example-bucket/files/samples.tsv"
    store = "s3://example-bucket/store"
    output = "s3://example-bucket/reports"

    [cluster]
    scheduler = "tls://clonoshare-scheduler:8786"
    tls_ca_file = "/certificates/ca.pem"
    tls_cert = "/certificates/client.pem"
    tls_key = "/certificates/client.key"
    wait = 600
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: clonoshare-nightly
spec:
  schedule: "30 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # Bad input fails the same way again, and the next night takes up whatever else went wrong.
      backoffLimit: 0
      activeDeadlineSeconds: 72000
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
          containers:
            - name: nightly
              image: registry.example.org/clonoshare:0.1.0
              command: [clonoshare, nightly, /config/nightly.toml]
              env:
                - {name: TMPDIR, value: /scratch}  # the report is built here, then uploaded
              envFrom:
                - secretRef: {name: clonoshare-s3}
              resources:
                requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi}
                limits: {memory: 8Gi}
              volumeMounts:
                - {name: certificates, mountPath: /certificates, readOnly: true}
                - {name: config, mountPath: /config, readOnly: true}
                - {name: scratch, mountPath: /scratch}
          volumes:
            - name: certificates
              secret: {secretName: clonoshare-certificates}
            - name: config
              configMap: {name: clonoshare-nightly}
            - name: scratch
              emptyDir: {}

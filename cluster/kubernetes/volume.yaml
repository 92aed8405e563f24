# Holds the input files, the store and the reports. Every pod mounts it at /data, so its storage
# class must allow many writers, and support file locks and hard links (NFS 4 and CephFS do).
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: clonoshare-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 500Gi

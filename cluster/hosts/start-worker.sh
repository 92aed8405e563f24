#!/bin/sh
# Starts Dask workers that speak only TLS, on the address HOST of this machine. Given no address,
# Dask would listen on all of them. Further arguments go to `dask worker`.
set -eu

usage="usage: start-worker.sh CERTIFICATES HOST tls://SCHEDULER:PORT [DASK OPTIONS]"
certificates=${1:?$usage}
host=${2:?$usage}
scheduler=${3:?$usage}
shift 3

export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True

# With --nworkers auto, Dask would ignore --nthreads. Given that alone, fill the cores with workers.
threads=
previous=
for argument in "$@"; do
    if [ "$previous" = --nthreads ]; then threads=$argument; fi
    case $argument in --nthreads=*) threads=${argument#*=} ;; esac
    previous=$argument
done
case $threads in
"") workers=auto ;;
0* | *[!0-9]*) workers=1 ;;
*)
    cores=$(OMP_NUM_THREADS='' nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    workers=$((cores > threads ? cores / threads : 1))
    ;;
esac

exec dask worker "$scheduler" --protocol tls --host "$host" --nworkers "$workers" \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$certificates/ca.pem" \
    --tls-cert "$certificates/worker.pem" \
    --tls-key "$certificates/worker.key" \
    "$@"

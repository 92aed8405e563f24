#!/bin/sh
# Starts Dask workers on this machine, for the scheduler at tls://HOST:PORT. They listen only on
# the interface that leads to it. Further arguments go to `dask worker`.
set -eu

usage="usage: start-worker.sh CERTIFICATES tls://HOST:PORT [DASK OPTIONS]"
certificates=${1:?$usage}
scheduler=${2:?$usage}
shift 2

export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True

exec dask worker "$scheduler" --protocol tls --nworkers auto \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$certificates/ca.pem" \
    --tls-cert "$certificates/worker.pem" \
    --tls-key "$certificates/worker.key" \
    "$@"

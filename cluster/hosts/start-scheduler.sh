#!/bin/sh
# Starts a Dask scheduler that speaks only TLS, on the address HOST of this machine.
# Further arguments go to `dask scheduler`.
set -eu

usage="usage: start-scheduler.sh CERTIFICATES HOST [DASK OPTIONS]"
certificates=${1:?$usage}
host=${2:?$usage}
shift 2

export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True

# The dashboard has no password, so it stays on loopback.
exec dask scheduler --protocol tls --host "$host" --port 8786 \
    --dashboard-address 127.0.0.1:8787 \
    --tls-ca-file "$certificates/ca.pem" \
    --tls-cert "$certificates/scheduler.pem" \
    --tls-key "$certificates/scheduler.key" \
    "$@"

#!/bin/sh
# Makes a certificate authority for one cluster, and a certificate for each of its three roles.
# Whoever holds one of the keys can run any code on the cluster.
set -eu

folder=${1:?usage: make-certificates.sh NEW_FOLDER [DAYS]}
days=${2:-825}

umask 077
mkdir -- "$folder"
cd -- "$folder"

certify() {
    name=$1
    shift
    messages=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc \
        -days "$days" -subj "/CN=clonoshare $name" -keyout "$name.key" -out "$name.pem" "$@" 2>&1) ||
        { echo "$messages" >&2; exit 1; }
}

certify ca -addext keyUsage=critical,keyCertSign
for role in scheduler worker client; do
    certify "$role" -CA ca.pem -CAkey ca.key -addext basicConstraints=critical,CA:FALSE
done
# With the authority's key gone, nobody can certify another member.
rm ca.key

echo "Wrote certificates to $folder, valid for $days days."

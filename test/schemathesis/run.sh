#!/bin/sh
# Runs schemathesis against openapi.yaml on a throw-away server: run.sh GRANTKEEP [OPTION]...
# Both get a network of their own with only loopback, since the outbound guard lets
# public addresses through, and a generated one must not be contacted.
set -eu
if [ "${1:?name the grantkeep executable}" != --isolated ]; then
	exec unshare --net --map-root-user "$0" --isolated "$@"
fi
server=$2
shift 2
ip link set lo up

here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
GRANTKEEP_OPERATOR_TOKEN=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
export GRANTKEEP_OPERATOR_TOKEN
env -i GRANTKEEP_OPERATOR_TOKEN="$GRANTKEEP_OPERATOR_TOKEN" "$server" serve --listen 127.0.0.1:8080 \
	--data-dir "$work/data" --trusted-proxies 127.0.0.1 --tenant-restore-days 1 --log-level error >/dev/null &
pid=$!
trap 'kill $pid; wait $pid; rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

cd "$work"
PYTHONPATH=$here PYTHONDONTWRITEBYTECODE=1 SCHEMATHESIS_HOOKS=hooks \
	schemathesis --config-file "$here/schemathesis.toml" run "$here/../../openapi.yaml" --url http://127.0.0.1:8080 "$@"

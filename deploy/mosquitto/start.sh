#!/bin/sh
# Hashes the roles' passwords from the environment, and starts Mosquitto in a private copy of its files.
# Arguments: the folder of mosquitto.conf and acl, that of the certificates, and what `geotwin acl SITE` wrote.
set -eu
umask 077
private=$(mktemp -d)
cp "$1/mosquitto.conf" "$1/acl" "$2/ca.crt" "$2/server.crt" "$2/server.key" "$private"
[ $# -lt 3 ] || cp "$3" "$private/site.acl"
cd "$private"

for role in $(sed -n 's/^user //p' acl); do
    variable="MQTT_$(echo "$role" | tr 'a-z' 'A-Z')_PASSWORD"
    password=$(printenv "$variable" || true)
    [ -n "$password" ] || { echo "$variable is not set. Run setup.sh." >&2 && exit 2; }
    echo "$role:$password"
done >passwords
mosquitto_passwd -U passwords
[ ! -e site.acl ] || cat site.acl >>acl

[ "$(id -u)" != 0 ] || chown -R mosquitto:mosquitto .  # it gives up root before it reads them
exec mosquitto -c mosquitto.conf

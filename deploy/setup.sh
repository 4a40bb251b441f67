#!/bin/sh
# Makes this installation's passwords (.env) and the broker's certificate (tls/) in the current folder.
# The arguments are the names and addresses by which the plant will reach the broker. What exists is kept.
set -eu
umask 077

if [ ! -e .env ]; then
    for secret in MQTT_TWIN MQTT_COMPONENT MQTT_ARBITER MQTT_GATEWAY MQTT_ACTUATOR MQTT_PLANT MQTT_OPERATOR \
        MQTT_HOMEASSISTANT INFLUXDB_ADMIN INFLUXDB_WRITER INFLUXDB_READER GRAFANA DASHBOARD; do
        password=$(openssl rand -hex 24)
        echo "${secret}_PASSWORD=$password"
    done >.env.new
    echo "GEOTWIN_OPTIONS=" >>.env.new
    mv .env.new .env
fi

if [ ! -e tls/server.crt ]; then
    names="DNS:mosquitto,DNS:localhost,IP:127.0.0.1"
    for name in "$@"; do
        case $name in
            *[!0-9A-Za-z.-]* | "") echo "setup.sh: '$name' is not a host name or an IPv4 address." >&2 && exit 2 ;;
            *[!0-9.]*) names="$names,DNS:$name" ;;
            *) names="$names,IP:$name" ;;
        esac
    done
    mkdir -p tls
    new_certificate() {
        file=$1
        shift
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 7300 \
            -keyout "tls/$file.key" -out "tls/$file.crt" "$@"
    }
    new_certificate ca -subj "/CN=geotwin authority" -addext "keyUsage=critical,keyCertSign"
    new_certificate server -subj "/CN=geotwin broker" -CA tls/ca.crt -CAkey tls/ca.key \
        -addext "basicConstraints=CA:FALSE" -addext "subjectAltName=$names"
    chmod 644 tls/ca.crt tls/server.crt
fi
echo "The passwords are in .env. Give tls/ca.crt to every client of the broker."

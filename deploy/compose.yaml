# A broker, InfluxDB, Grafana, and one service for each component. For one container, see own-broker/.
# Run ./setup.sh, put the site in site/site.toml, then: docker compose up --build --detach
# A component that the site does not need stays idle. Further controllers run inside the twin's service.

x-environment: &environment
  GEOTWIN_MQTT_CA: /etc/geotwin/ca.crt
  GEOTWIN_MQTT_USERNAME: component
  GEOTWIN_MQTT_PASSWORD: ${MQTT_COMPONENT_PASSWORD:?run setup.sh}

x-geotwin: &geotwin
  image: geotwin:local
  pull_policy: never  # the service twin builds it
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging { driver: local }
  environment: *environment
  volumes:
    - data:/data
    - ./site:/site:ro
    - ./tls/ca.crt:/etc/geotwin/ca.crt:ro
  depends_on: [mosquitto]

services:
  twin:
    <<: *geotwin
    build: { context: .., dockerfile: deploy/Containerfile }
    pull_policy: build
    command: >-
      run /site/site.toml --broker mqtts://mosquitto --out /data/run --influx http://influxdb:8086
      --host 0.0.0.0 --port 8470
      --external gateway --external sensors --external weather --external prices --external billing
      --external forecaster --external borefield --external heat-pump --external tank --external house
      --external controller-conventional --external arbiter --external actuator --external scorer --external recorder
      ${GEOTWIN_OPTIONS:-}
    environment:
      <<: *environment
      GEOTWIN_MQTT_USERNAME: twin
      GEOTWIN_MQTT_PASSWORD: ${MQTT_TWIN_PASSWORD:?run setup.sh}
      GEOTWIN_DASHBOARD_TOKEN: ${DASHBOARD_PASSWORD:?run setup.sh}
      GEOTWIN_NOTIFY: ${GEOTWIN_NOTIFY:-}
      GEOTWIN_NOTIFY_CRITICAL: ${GEOTWIN_NOTIFY_CRITICAL:-}
      INFLUXDB_TOKEN: writer:${INFLUXDB_WRITER_PASSWORD:?run setup.sh}
    ports: ["127.0.0.1:8470:8470"]
    stop_grace_period: 90s
    # So that it is stopped first, while the last tick can still be worked out and recorded.
    depends_on:
      [mosquitto, influxdb, gateway, sensors, weather, prices, billing, forecaster, borefield, heat-pump, tank,
       house, controller-conventional, arbiter, actuator, scorer, recorder]

  gateway:
    <<: *geotwin
    command: component gateway /site/site.toml --broker mqtts://mosquitto
    environment:
      <<: *environment
      GEOTWIN_MQTT_USERNAME: gateway
      GEOTWIN_MQTT_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?run setup.sh}
  sensors:
    <<: *geotwin
    command: component sensors /site/site.toml --broker mqtts://mosquitto
  weather:
    <<: *geotwin
    command: component weather /site/site.toml --broker mqtts://mosquitto
    environment:
      <<: *environment
      OPEN_METEO_API_KEY: ${OPEN_METEO_API_KEY:-}
  prices:
    <<: *geotwin
    command: component prices /site/site.toml --broker mqtts://mosquitto
    environment:
      <<: *environment
      ENTSOE_TOKEN: ${ENTSOE_TOKEN:-}
  billing:
    <<: *geotwin
    command: component billing /site/site.toml --broker mqtts://mosquitto
  forecaster:
    <<: *geotwin
    command: component forecaster /site/site.toml --broker mqtts://mosquitto
  borefield:
    <<: *geotwin
    command: component borefield /site/site.toml --broker mqtts://mosquitto
  heat-pump:
    <<: *geotwin
    command: component heat-pump /site/site.toml --broker mqtts://mosquitto
  tank:
    <<: *geotwin
    command: component tank /site/site.toml --broker mqtts://mosquitto
  house:
    <<: *geotwin
    command: component house /site/site.toml --broker mqtts://mosquitto
  controller-conventional:
    <<: *geotwin
    command: component controller-conventional /site/site.toml --broker mqtts://mosquitto
  arbiter:
    <<: *geotwin
    command: component arbiter /site/site.toml --broker mqtts://mosquitto
    environment:
      <<: *environment
      GEOTWIN_MQTT_USERNAME: arbiter
      GEOTWIN_MQTT_PASSWORD: ${MQTT_ARBITER_PASSWORD:?run setup.sh}
  actuator:
    <<: *geotwin
    command: component actuator /site/site.toml --broker mqtts://mosquitto
    environment:
      <<: *environment
      GEOTWIN_MQTT_USERNAME: actuator
      GEOTWIN_MQTT_PASSWORD: ${MQTT_ACTUATOR_PASSWORD:?run setup.sh}
  scorer:
    <<: *geotwin
    command: component scorer /site/site.toml --broker mqtts://mosquitto
  recorder:
    <<: *geotwin
    command: component recorder /site/site.toml --broker mqtts://mosquitto

  # Ends at once, having listed the site's own topics for the broker.
  acl:
    <<: *geotwin
    command: acl /site/site.toml --out /data/site.acl
    restart: "no"
    environment: {}
    volumes: ["acl:/data", "./site:/site:ro"]
    depends_on: []

  mosquitto:
    image: eclipse-mosquitto:2.0
    entrypoint: [/bin/sh, /config/start.sh, /config, /tls, /acl/site.acl]
    restart: unless-stopped
    logging: *logging
    environment:
      MQTT_TWIN_PASSWORD: ${MQTT_TWIN_PASSWORD:?run setup.sh}
      MQTT_COMPONENT_PASSWORD: ${MQTT_COMPONENT_PASSWORD:?run setup.sh}
      MQTT_ARBITER_PASSWORD: ${MQTT_ARBITER_PASSWORD:?run setup.sh}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?run setup.sh}
      MQTT_ACTUATOR_PASSWORD: ${MQTT_ACTUATOR_PASSWORD:?run setup.sh}
      MQTT_PLANT_PASSWORD: ${MQTT_PLANT_PASSWORD:?run setup.sh}
      MQTT_OPERATOR_PASSWORD: ${MQTT_OPERATOR_PASSWORD:?run setup.sh}
      MQTT_HOMEASSISTANT_PASSWORD: ${MQTT_HOMEASSISTANT_PASSWORD:?run setup.sh}
    volumes:
      - ./mosquitto:/config:ro
      - ./tls/ca.crt:/tls/ca.crt:ro
      - ./tls/server.crt:/tls/server.crt:ro
      - ./tls/server.key:/tls/server.key:ro
      - acl:/acl:ro
    ports: ["8883:8883"]
    depends_on:
      acl: { condition: service_completed_successfully }

  influxdb:
    image: influxdb:1.12
    restart: unless-stopped
    logging: *logging
    environment:
      INFLUXDB_DB: geotwin
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run setup.sh}
      INFLUXDB_WRITE_USER: writer
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITER_PASSWORD:?run setup.sh}
      INFLUXDB_READ_USER: reader
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?run setup.sh}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    logging: *logging
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run setup.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUXDB_READER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?run setup.sh}
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [influxdb]

volumes:
  acl:
  data:
  influxdb:
  grafana:

# The twin in one container, on the broker that you already have.
# Put the site in site/site.toml, with `broker` in its [live], and any secrets and GEOTWIN_OPTIONS in .env.
# Then: docker compose up --build --detach

name: geotwin

services:
  twin:
    image: geotwin:local
    build: { context: ../.., dockerfile: deploy/Containerfile }
    command: run /site/site.toml --out /data/run --port 8470 ${GEOTWIN_OPTIONS:-}
    env_file: [{ path: .env, required: false }]  # needs Compose 2.24
    # So that the broker and the heat pump have the addresses that they have from this machine.
    network_mode: host
    restart: unless-stopped
    stop_grace_period: 90s
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: { driver: local }
    volumes:
      - data:/data
      - ./site:/site:ro

volumes:
  data:

# A node beside an Asterisk on this host. This file has not been run.
#   ARI_PASSWORD=... docker compose up -d
#   docker compose exec sidecar pum-sidecar doctor
services:
  sidecar:
    build:
      context: ../..
      dockerfile: packaging/Dockerfile
    # ARI and the API stay on the host's loopback.
    network_mode: host
    environment:
      ARI_PASSWORD: ${ARI_PASSWORD:?the password of the user pum in ari.conf}
    volumes:
      - ./config:/etc/pum-sidecar:ro
      - state:/var/lib/pum-sidecar
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # Dialogues get 30 s to finish.
    stop_grace_period: 60s

volumes:
  state:

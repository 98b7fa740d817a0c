# From the top of a checkout:
#   docker build -f packaging/Dockerfile --build-arg VERSION="$(packaging/version)" -t pum-sidecar .
# This file has not been run.

FROM golang:1.26 AS build
WORKDIR /src
COPY . .
ARG VERSION=0.0.0
RUN make release SHIM=no VERSION="$VERSION" \
 && install -d -m 1777 /image/tmp \
 && install -d -m 700 -o 65532 -g 65532 /image/var/lib/pum-sidecar

FROM scratch
COPY --from=build /image/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/release/licences /usr/share/doc/pum-sidecar/copyright
COPY --from=build /src/bin/release/pum-sidecar /usr/bin/
USER 65532:65532
ENV PATH=/usr/bin PUM_SIDECAR_CONFIG=/etc/pum-sidecar/pum-sidecar.toml
VOLUME /var/lib/pum-sidecar
EXPOSE 4029 8029
HEALTHCHECK CMD ["pum-sidecar", "status"]
ENTRYPOINT ["pum-sidecar"]
CMD ["serve"]

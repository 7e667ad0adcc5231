FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN GOARCH="$(go env GOARCH)" .ci/release "$VERSION" \
 && install -D "dist/authflow-$VERSION-linux-$(go env GOARCH)" /image/usr/local/bin/authflow \
 && install -D -m 0644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && install -d -m 0700 -o 65532 -g 65532 /image/data

FROM scratch
COPY --from=build /image/ /
USER 65532:65532
# The configuration, if there is one, is mounted at /config.yaml.
WORKDIR /
ENV PATH=/usr/local/bin AUTHFLOW_HTTP_LISTEN=:8080 AUTHFLOW_DATA_DIR=/data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["authflow"]

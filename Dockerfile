FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
ARG COMMIT
ARG CLI=github.com/starling-graph/starling/internal/cli
RUN CGO_ENABLED=0 go build -trimpath -o /image/starling \
        -ldflags "-s -w -X $CLI.version=$VERSION -X $CLI.commit=$COMMIT" ./cmd/starling \
    && mkdir /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/starling /starling
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /empty /data
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
ENV STARLING_DATA_DIR=/data STARLING_LISTEN=0.0.0.0:7470
VOLUME /data
EXPOSE 7470
ENTRYPOINT ["/starling"]
CMD ["run"]

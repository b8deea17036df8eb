# Untested: no container has been built from this file. docs/install.md says how to run it.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o /monro ./cmd/monro && mkdir /data

FROM gcr.io/distroless/static:nonroot
COPY --from=build /monro /usr/local/bin/monro
COPY --from=build --chown=nonroot:nonroot /data /data
ENV MONRO_DATA=/data MONRO_LISTEN=:1951 MONRO_HTTP=:1952
VOLUME /data
EXPOSE 1951 1952
ENTRYPOINT ["monro"]
CMD ["serve"]

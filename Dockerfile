FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack --workspace sealpost-server --pack-destination /tmp \
  && npm install --prefix /opt/sealpost --omit=dev /tmp/sealpost-server-*.tgz

FROM node:24-bookworm-slim
COPY --from=build /opt/sealpost /opt/sealpost
RUN ln -s /opt/sealpost/node_modules/.bin/sealpost-server /usr/local/bin/ \
  && install -d -o node -g node -m 700 /data
USER node
# The embedded Postgres keeps its data here when there is no DATABASE_URL.
ENV XDG_DATA_HOME=/data
VOLUME /data
EXPOSE 8420
# The certificate is the server's own, and this asks only whether it is ready.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["node", "-e", "const ask = (scheme, otherwise) => require(scheme).get(scheme + '://127.0.0.1:8420/readyz', { rejectUnauthorized: false }, (reply) => process.exit(reply.statusCode === 200 ? 0 : 1)).on('error', otherwise); ask('https', () => ask('http', () => process.exit(1)))"]
ENTRYPOINT ["sealpost-server", "--host", "0.0.0.0"]

# An app's image, as docs/containers.md shows it.
ARG AGENT=sealpost-agent
FROM $AGENT AS agent

FROM docker.io/library/node:24-bookworm-slim
COPY --from=agent /usr/local/bin/sealpost-agent /usr/local/bin/
COPY app.js .
USER node
ENTRYPOINT ["sealpost-agent", "run", "--from", "API/prod", "--"]
CMD ["node", "app.js"]
